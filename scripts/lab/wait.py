"""Waiting for a condition, with a limit."""

import time
from typing import Callable, TypeVar

T = TypeVar("T")


def until(probe: Callable[[], T | None], what: str, seconds: float = 30) -> T:
    """Returns the first true value of `probe`."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.01)
    return value
