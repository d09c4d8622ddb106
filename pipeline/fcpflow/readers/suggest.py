"""Names as people type them, and hints for one that was probably mistyped."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from fcpflow.errors import listing

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u2060\ufeff"))
_LOOKALIKES = str.maketrans("\u2018\u2019\u2010\u2011\u2013\u2014", "''----")


def plain_name(name: str) -> str:
    """With single ordinary spaces, and accents joined to their letters."""
    return " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())


def name_key(name: str) -> str:
    """The same for `St Mary's 33kV` and `ST MARY'S  33 kV.`, but not for `Bus 1 11` and `Bus 11 1`."""
    folded = plain_name(unicodedata.normalize("NFKC", name)).casefold().translate(_LOOKALIKES)
    return re.sub(r"(?<=\d) (?=[a-z])", "", folded).rstrip(".")


def hint(name: str, known: Iterable[str]) -> str:
    """The nearest known name, or else some of the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    if near := get_close_matches(name.casefold(), by_folded, n=1):
        unseen = " (this has an unusual space or accent)" if plain_name(name) != name else ""
        return f"did you mean '{by_folded[near[0]]}'?{unseen}"
    return f"choose from {listing(by_folded.values())}" if by_folded else "there are none"
