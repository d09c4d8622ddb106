"""Nodes named in free text, which each table spells in its own way."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from fcpflow.readers.ltds.layout import Words

UNIT_NODE = re.compile(r" G?T\d{1,2} [\d.]+KV$")  # the code of a transformer's own terminal
_VOLTAGES = re.compile(r"(?<![\w.])((?:[\d.]{1,5}/){0,2}\d[\d.]{0,4}) ?KV\b")
_UNIT = re.compile(r"(S?GT|T|G|NO|MAIN|RESERVE|)(\d{1,2})?[A-Z]?")


class Name(NamedTuple):
    """`Bingley 132/33kV GT1` is the text `BINGLEY GT1`: unit 1 at the site `BINGLEY`."""

    text: str
    site: str
    units: tuple[str, ...]
    letters: str  # of its last unit, such as GT
    kv: tuple[float, ...]

    def code(self, kv: float) -> str:
        """One name may be used at two voltages."""
        return f"{self.text} {kv:g}KV"


class Speller:
    def __init__(self, words: Words) -> None:
        self._same = {short.upper(): full.upper() for short, full in words.same.items()}
        phrases = "|".join(map(re.escape, sorted(self._same, key=len, reverse=True)))
        self._phrases = re.compile(rf"(?<!\S)(?:{phrases or '(?!)'})(?!\S)")
        self._ignored = {word.upper() for word in words.ignored_in_names}
        self._known: dict[str, Name] = {}

    def __call__(self, written: str) -> Name:
        if written not in self._known:
            self._known[written] = self._read(written.upper())
        return self._known[written]

    def _read(self, written: str) -> Name:
        stated = _VOLTAGES.search(written)
        kv = tuple(map(float, re.findall(r"\d+(?:\.\d+)?", stated[1]))) if stated else ()
        bare = " ".join(re.findall(r"[^\W_]+", _VOLTAGES.sub(" ", written))) or written
        bare = self._phrases.sub(lambda found: self._same[found[0]], bare)
        words = [word for word in bare.split() if word not in self._ignored] or bare.split()
        text, units = " ".join(words), []
        while len(words) > 1 and (unit := _UNIT.fullmatch(words[-1])) and (unit[2] or unit[0] == "NO"):
            units.append(unit)
            words.pop()
        # In `Whitehall Road 4/5 T4`, the bare numbers are the substation's and the unit is T4.
        units = [unit for unit in units if unit[1] and unit[2]] or [unit for unit in units if unit[2]]
        return Name(text, " ".join(words), tuple(unit[2] for unit in units), units[0][1] if units else "", kv)


class NodeIndex:
    """The nodes of the circuit table, to be found by another table's spelling."""

    def __init__(self, nodes: Iterable[tuple[Name, float]]) -> None:
        self._codes: set[str] = set()
        self._at: dict[tuple[str, float, str | None], list[Name]] = defaultdict(list)
        for name, kv in nodes:
            if name.code(kv) not in self._codes:
                self._codes.add(name.code(kv))
                for unit in (*(name.units or [""]), None):
                    self._at[name.site, kv, unit].append(name)

    def find(self, name: Name, kv: float) -> str:
        """At its site and voltage: the same unit, else the one node with no unit, else the only node."""
        if name.code(kv) in self._codes:
            return name.code(kv)
        for unit in (*name.units, "", None):
            found = self._at.get((name.site, kv, unit), [])
            if unit and 1 < len(found) <= len(("T", "GT", "SGT")):
                found = [one for one in found if one.letters == "GT"]
            if len(found) == 1:
                return found[0].code(kv)
        return ""
