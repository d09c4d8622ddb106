"""Find the groups, substations and loads that a name means, however an operator spells it."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import combinations, groupby
from math import isclose
from typing import Literal, NamedTuple

from fcpflow.errors import InputError, listing
from fcpflow.pricing.plan import Plan
from fcpflow.readers.suggest import hint, name_key, plain_name
from fcpflow.units import PRIMARY_UP_TO_KV

Level = Literal["", "group", "primary", "bsp", "gsp"]

_KV = r"(?:400|275|132|66|33|25|22|20|11|6\.6)"
VOLTAGES = re.compile(rf"\b(?:{_KV}[ /]){{0,2}}{_KV}(?: ?kV\b| ?$)", re.IGNORECASE)
_UNIT = re.compile(r"\bs?g?t\d{1,2}[a-z]?\b")
_FILLER = re.compile(r"\b(?:s[ /]?stn|s/s|sub-?station)\b")
_SECTION = re.compile(r"(?<=kv)(?: (?:bus|busbar|bar|section|main|reserve|[a-z]|\S*\d\S*))+$")
_LEVELS: dict[str, Level] = {"primary": "primary", "bsp": "bsp", "grid": "bsp", "gsp": "gsp"}
_SHORT = {"road": "rd", "street": "st", "saint": "st", "lane": "ln", "avenue": "ave", "and": ""}


class Place(NamedTuple):
    """A whole group, or one load."""

    group: str
    load: int | None  # its position in the group's own loads
    name: str  # that of the group, or of the load's bus
    other_name: str  # that of the group's principal busbar, or of the load
    substation: str
    kv: float
    has_demand: bool  # at that very busbar
    is_top: bool = False

    @property
    def is_bulk(self) -> bool:
        """Whether it is a group above the primaries."""
        return self.load is None and not 0 < self.kv <= PRIMARY_UP_TO_KV


Places = tuple[Place, ...]


class Matches(NamedTuple):
    found: dict[str, Places]
    unclear: dict[str, Places]  # each could mean several places, or shares one with another name


class _Spelling(NamedTuple):
    stem: str
    kv: tuple[float, ...]
    units: frozenset[str]
    level: Level


class SiteNames:
    def __init__(self, plans: Sequence[Plan]) -> None:
        self.places = [place for plan in plans for place in _places(plan)]
        self._exact: dict[str, list[Place]] = defaultdict(list)
        self._loose: dict[str, dict[Place, None]] = defaultdict(dict)
        for place in self.places:
            for name in filter(None, dict.fromkeys((place.name, place.other_name))):
                self._exact[name_key(name)].append(place)
                for spelling in map(_spelling, (name, _without_section(name))):
                    # The 20 of `Bus 20` is no voltage if the bus is at 11 kV.
                    if _is_at(spelling, place):
                        self._loose[spelling.stem][place] = None

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(n for p in self.places for n in (p.name, p.other_name) if n))

    def match(self, names: Iterable[str], level: Level = "") -> Matches:
        """The more a name says, the sooner it chooses. `level` is what a bare name is taken for."""
        matches, taken = Matches({}, {}), set[Place]()
        for rank, alike in groupby(sorted(names, key=self._rank), self._rank):
            found = {name: self._named(name) or self._like(name, level, taken) for name in alike}
            shared = _contested(found) if rank else set()
            for name, places in found.items():
                if places:
                    is_clear = name not in shared and _is_one_site(places)
                    (matches.found if is_clear else matches.unclear)[name] = places
                    taken.update(places)
        return matches

    def one(self, name: str, level: Level = "") -> Place:
        """A place at the one substation that the name means."""
        found, unclear = self.match([name], level)
        places = found.get(name) or unclear.get(name)
        if not places:
            kind = "group" if level == "group" else "substation"
            raise InputError(f"there is no {kind} '{name}'; {self.hint(name)}")
        if len(choices := dict.fromkeys(place.substation for place in places)) > 1:
            raise InputError(f"'{name}' could mean {listing(f'{one!r}' for one in choices)}; name one")
        return places[0]

    def hint(self, name: str) -> str:
        """A voltage or a word such as `S Stn` would swamp the likeness of the names themselves."""
        near = get_close_matches(_spelling(name).stem, self._loose, n=1, cutoff=0.75)
        alike = [place.name or place.other_name for place in self._loose[near[0]]] if near else []
        return hint(name, alike or self.names)

    def _rank(self, name: str) -> int:
        spelling = _spelling(name)
        return 0 if self._named(name) else 1 if spelling.units else 2 if spelling.kv or spelling.level else 3

    def _named(self, name: str) -> Places:
        """A group's name comes before a bus's, and a bus's before a load's."""
        key, places = name_key(name), self._exact.get(name_key(name), [])
        places = [place for place in places if name in (place.name, place.other_name)] or places
        groups = [place for place in places if place.load is None]
        named = [place for place in groups or places if name_key(place.name) == key]
        return tuple(named or groups or places)

    def _like(self, name: str, level: Level, taken: Collection[Place]) -> Places:
        spelling = _spelling(name)
        wanted = spelling.level or ("" if spelling.kv else level)
        places = [one for one in self._loose.get(spelling.stem, ()) if _fits(spelling, wanted, one)]
        if spelling.units and any(map(_units, places)):
            places = [place for place in places if spelling.units & _units(place)]
        claimed = {place.substation for place in places if place in taken and not _units(place)}
        places = [place for place in places if place not in taken and place.substation not in claimed]
        groups = [place for place in places if place.load is None]
        if level == "group" and groups:
            places = groups
        if len({place.kv for place in places}) > 1:
            places = [place for place in places if place.has_demand] or places
        whole = {place.group for place in places if place.load is None}
        return tuple(place for place in places if place.load is None or place.group not in whole)


def _places(plan: Plan) -> Iterator[Place]:
    busbar = plan.busbar or plan.group
    fed = any(load.substation == busbar and (load.mw or load.mvar) for load in plan.loads)
    yield Place(plan.group, None, plan.group, plan.busbar, busbar, plan.kv, fed, plan.parent is None)
    for position, load in enumerate(plan.loads):
        bus = "" if load.bus == busbar else load.bus  # the principal busbar's name stands for its group
        yield Place(plan.group, position, bus, load.name, load.substation, load.kv, True)


def _spelling(name: str) -> _Spelling:
    text = re.sub(r"\b6 6(?= ?kv)", "6.6", plain_name(name.replace("_", " ")).casefold())
    units = frozenset(_UNIT.findall(text))
    words = re.sub(r"[()]", " ", _FILLER.sub(" ", _UNIT.sub(" ", text))).split()
    level: Level = next((_LEVELS[word] for word in words if word in _LEVELS), "")
    text = " ".join(word for word in words if word not in _LEVELS)
    kv = tuple(float(one) for found in VOLTAGES.findall(text) for one in re.findall(r"[\d.]+", found))
    parts = (_SHORT.get(word, word) for word in re.findall(r"[^\W_]+", VOLTAGES.sub(" ", text)))
    stem = re.sub(r"(?<!\d) | (?!\d)", "", " ".join(parts))
    return _Spelling(stem or name_key(name), kv, units, level)


def _without_section(name: str) -> str:
    """`Alder 11 kV B` is a section of `Alder 11 kV`."""
    return _SECTION.sub("", plain_name(name).casefold())


def _units(place: Place) -> frozenset[str]:
    return _spelling(place.other_name).units or _spelling(place.name).units


def _is_at(spelling: _Spelling, place: Place) -> bool:
    """`33/11kV` is at 11 kV. A table of triggers may give no voltage."""
    return not (spelling.kv and place.kv) or isclose(min(spelling.kv), place.kv, rel_tol=0.06)


def _fits(spelling: _Spelling, level: Level, place: Place) -> bool:
    own = [_spelling(name) for name in (place.name, place.other_name)]
    stated = [one.kv for one in own if one.kv and (len(one.kv) > 1 or not place.kv)]
    # 66/11 kV is not 33/11 kV.
    if spelling.kv and any(
        a != b for kv in stated for a, b in zip(kv[::-1], spelling.kv[::-1], strict=False)
    ):
        return False
    levels = {"primary": not place.is_bulk, "bsp": place.is_bulk, "gsp": place.is_top}
    said = {one.level for one in own} - {""}
    return _is_at(spelling, place) and (level in said or levels.get(level, True))


def _is_one_site(places: Places) -> bool:
    """Sections may lie in different groups only if their transformers tell them apart."""
    sites: dict[frozenset[str], set[tuple[str, str]]] = defaultdict(set)
    for place in places:
        sites[_units(place)].add((place.group, _spelling(_without_section(place.substation)).stem))
    return len({place.kv for place in places}) == 1 and all(len(one) == 1 for one in sites.values())


def _contested(found: dict[str, Places]) -> set[str]:
    """Names that claim the same place. `Whitby T1` and `Whitby T2` may, since they are parts of it."""
    claims: dict[Place, list[str]] = defaultdict(list)
    for name, places in found.items():
        for place in places:
            claims[place].append(name)

    def are_parts(first: str, second: str) -> bool:
        one, other = _spelling(first).units, _spelling(second).units
        return bool(one and other and one.isdisjoint(other)) and found[first] == found[second]

    pairs = (pair for names in claims.values() for pair in combinations(names, 2))
    return {name for pair in pairs if not are_parts(*pair) for name in pair}
