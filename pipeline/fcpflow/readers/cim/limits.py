"""Operational limits as normal, emergency and summer ratings."""

import re
from collections.abc import Iterable
from math import isnan, nan, sqrt
from typing import NamedTuple

from fcpflow.readers.cim.draft import Draft, Row
from fcpflow.readers.cim.model import Item

BRIEF_S = 900.0
_SEASONS = re.compile("winter|summer|spring|autumn")
_READING = (
    "The lowest permanent CIM limit is the normal rating, and the lowest temporary one the emergency. "
    "Limits named for winter apply at peak, and those named for summer at maintenance demand"
)


class Ratings(NamedTuple):
    """In MVA, and NaN where there is none."""

    normal: float = nan
    emergency: float = nan
    summer: float = nan

    def columns(self, stem: str, scale: float = 1.0) -> Row:
        suffixes = ("", "_emergency", "_summer")
        return {stem + suffix: mva * scale for suffix, mva in zip(suffixes, self, strict=True)}


def gather_limits(draft: Draft) -> None:
    for limit in draft.model.all("CurrentLimit", "ApparentPowerLimit", "ActivePowerLimit"):
        with draft.gathering_faults():
            group = limit.link("OperationalLimitSet")
            equipment = group.link("Equipment")
            terminals = [group.link("Terminal")] if group.link("Terminal") else equipment.terminals
            if not terminals:
                draft.warn("Limits that belong to no plant are not used", limit.name)
            # Amps differ between a transformer's windings, so a limit on the whole unit is the first's.
            first_only = equipment.kind == "PowerTransformer" and limit.kind == "CurrentLimit"
            for terminal in terminals[:1] if first_only else terminals:
                draft.limits[terminal.key].append(limit)


def ratings_at(
    draft: Draft, terminal: Item, kv: float, nameplate_mva: float = nan, ratio: float = 1.0
) -> Ratings:
    """`ratio` is a fixed tap that is built into `kv`, and must leave the rated current as it was."""
    owner = terminal.link("ConductingEquipment").name
    found: list[tuple[float, bool, set[str]]] = []
    for limit in draft.limits.pop(terminal.key, ()):
        about = limit.link("OperationalLimitType")
        kind = about.choice("kind") or about.choice("limitType")
        seconds = 0.0 if about.flag("isInfiniteDuration") else about.number("acceptableDuration", 0.0)
        if kind not in ("", "patl", "tatl"):
            draft.assume("Warning thresholds and tripping currents are not ratings", kind)
        elif (value := limit.number("value", limit.number("normalValue", 0.0))) <= 0:
            draft.warn("Limits with no value above 0 are not used", owner)
        else:
            draft.assume(_READING)
            temporary = kind == "tatl" or (not kind and seconds > 0)
            if temporary and 0 < seconds < BRIEF_S:
                draft.warn(f"Some temporary limits last under {BRIEF_S / 60:g} minutes", owner)
            if limit.kind == "ActivePowerLimit":
                draft.assume("Limits in MW are taken as MVA", owner)
            mva = value * (sqrt(3) * kv / 1e3 if limit.kind == "CurrentLimit" else ratio)
            found.append((mva, temporary, _seasons(limit, limit.link("OperationalLimitSet"), about)))
    return _by_season(draft, owner, found, nameplate_mva * ratio) if found else Ratings()


def _seasons(*holders: Item) -> set[str]:
    for field in ("name", "description"):
        for holder in holders:
            if named := _SEASONS.findall(holder.text(field).lower()):
                return set(named)
    return set()


def _by_season(
    draft: Draft, owner: str, found: list[tuple[float, bool, set[str]]], nameplate_mva: float
) -> Ratings:
    def least(temporary: bool, *wanted: str) -> float:
        return _least(m for m, t, named in found if t == temporary and (named or {""}) & set(wanted))

    others = ("spring", "autumn", "summer")
    emergency = least(True, "winter", "")
    normal = _first(least(False, "winter", ""), least(False, *others), nameplate_mva, emergency)
    summer = _first(least(False, *others), least(True, *others))
    named = set().union(*(seasons for _, _, seasons in found))
    if named and "summer" not in named:
        draft.warn("Seasonal limits have none for summer, so another season's stands in", owner)
    if named and isnan(least(False, "winter", "")):
        draft.warn("Seasonal limits have no permanent one for winter, so another stands in", owner)
    return Ratings(_first(normal, summer), emergency, summer)


def lowest(ends: list[Ratings]) -> Ratings:
    """An end that lacks a rating is held to the one that it would fall back on."""
    held = [[_first(*reversed(end[: n + 1])) for end in ends] for n in range(3)]
    return Ratings(*(nan if all(isnan(end[n]) for end in ends) else _least(held[n]) for n in range(3)))


def _least(values: Iterable[float]) -> float:
    return min((value for value in values if not isnan(value)), default=nan)


def _first(*values: float) -> float:
    return next((value for value in values if not isnan(value)), nan)
