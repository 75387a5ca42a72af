"""Searches for the highest rate that stays within a loss limit."""

from dataclasses import dataclass
from typing import Callable

# TRex does not start and stop exactly on time, so it may send slightly fewer packets than asked.
UNSENT_TOLERANCE = 0.01


@dataclass(frozen=True)
class Trial:
    rate: float
    asked: int
    sent: int
    received: int

    @property
    def unsent(self) -> int:
        """The packets that TRex failed to send, which do not count as the headend's loss."""
        return max(0, self.asked - self.sent)

    @property
    def lost(self) -> int:
        return max(0, self.sent - self.received)

    @property
    def was_offered(self) -> bool:
        return self.unsent <= UNSENT_TOLERANCE * self.asked

    def is_within(self, loss: float) -> bool:
        return self.lost <= loss * self.sent


@dataclass(frozen=True)
class Finding:
    best: Trial | None
    limited_by: str


class Search:
    """A binary search. Searches for different loss limits reuse each other's trials."""

    def __init__(self, run: Callable[[float], Trial], most: float, precision: float) -> None:
        self.run = run
        self.most = most
        self.precision = precision
        self.trials: list[Trial] = []

    def highest(self, loss: float) -> Finding:
        while True:
            failed = [
                each for each in self.trials if not (each.was_offered and each.is_within(loss))
            ]
            ceiling = min(failed, key=lambda each: each.rate, default=None)
            passed = [each for each in self.trials if not ceiling or each.rate < ceiling.rate]
            best = max(passed, key=lambda each: each.rate, default=None)
            if not ceiling and best:
                return Finding(best, "the highest rate asked for")
            low = best.rate if best else 0
            if ceiling and ceiling.rate - low <= self.precision * max(low, self.most / 100):
                return Finding(best, "TRex" if ceiling.is_within(loss) else "loss")
            self.trials.append(self.run((low + ceiling.rate) / 2 if ceiling else self.most))
