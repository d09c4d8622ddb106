"""How a job tells its caller where it has got to."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Takes a message, then how many groups are done and how many there are; both 0 outside that stage."""


def silent(message: str, done: int, total: int) -> None:
    """Report nothing."""
