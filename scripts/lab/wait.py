"""Polls for a condition, with a timeout."""

import time
from typing import Callable, TypeVar

T = TypeVar("T")


def until(probe: Callable[[], T | None], what: str, seconds: float = 30) -> T:
    """Calls `probe` until it returns a true value, and returns that value.

    Raises TimeoutError after `seconds`, with `what` in the message.
    """
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.01)
    return value
