"""Hints for a name that was probably mistyped."""

from collections.abc import Iterable
from difflib import get_close_matches

from fcpflow.errors import listing


def hint(name: str, known: Iterable[str]) -> str:
    """The nearest known name, or else some of the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    if near := get_close_matches(name.casefold(), by_folded, n=1):
        return f"did you mean '{by_folded[near[0]]}'?"
    return f"choose from {listing(by_folded.values())}" if by_folded else "there are none"
