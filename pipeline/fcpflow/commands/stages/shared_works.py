"""Each group's programme starts from today's network, so several may call for one work."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.network.plant_names import PlantNames
from fcpflow.planning import CostItem, Scheme
from fcpflow.pricing import lineage

_TIE_YEARS = 0.02  # crossings are found only so finely
_AT_A_SITE = ("capacitor bank", "new switchgear")
_COPIES = ("parallel circuit", "another transformer", "second supply")


class Place(NamedTuple):
    element: str
    plant: str  # empty for a branch, whether it is replaced or copied


class Once(NamedTuple):
    schemes: dict[str, tuple[Scheme, ...]]  # by group
    holders: dict[str, dict[Place, str]]  # by group, the other group that prices each place
    years: dict[tuple[str, Place], float]  # when each group would need such a place


def each_work_once(
    schemes: Mapping[str, Sequence[Scheme]],
    years: Mapping[str, Sequence[float]],
    parents: Mapping[str, str | None],
) -> Once:
    """Priced once along each chain, and counted once in all. `years` has the date of each scheme."""
    chains = {group: lineage(group, parents) for group in schemes}
    due = sorted(
        (date + _TIE_YEARS * len(chains[group]), len(chains[group]), group, order)
        for group, dates in years.items()
        for order, date in enumerate(dates)
    )
    ledger, rows, needed = _Ledger(chains), {}, dict[tuple[str, Place], float]()
    for *_, group, order in due:
        rows[group, order] = ledger.enter(group, schemes[group][order])
        needed = {(group, place): years[group][order] for place in ledger.holders[group]} | needed
    found = {
        group: tuple(row for order in range(len(own)) for row in rows[group, order])
        for group, own in schemes.items()
    }
    return Once(found, {group: ledger.holders[group] for group in schemes}, needed)


class _Ledger:
    """Schemes are entered in the order in which they fall due."""

    def __init__(self, chains: Mapping[str, list[str]]) -> None:
        self._chains = chains
        self._payers: dict[Place, list[str]] = defaultdict(list)
        self._spent_gbp: dict[tuple[Place, bool], dict[str, float]] = defaultdict(dict)  # by work and group
        self.holders: dict[str, dict[Place, str]] = defaultdict(dict)

    def enter(self, group: str, scheme: Scheme) -> list[Scheme]:
        """Its rows: the part that another group prices, and then its own."""
        if scheme.cost_gbp is None:
            return [scheme]
        if "upstream" in scheme.flags:
            return [replace(scheme, counted_cost_gbp=0.0)]
        parts = [item for item in scheme.costs if item.element]
        holders = {item: holder for item in parts if (holder := self._holder(group, _place(item)))}
        if not holders:
            return [self._counted(group, scheme)]
        above = any(holder in self._chains[group] for holder in holders.values())
        if all(item in holders for item in parts):
            return [_unpriced(scheme, above)]
        shared = _part(scheme, [item for item in scheme.costs if item in holders])
        own = _part(scheme, [item for item in scheme.costs if item not in holders])
        # The headroom stays with the priced row, as some methods divide by it.
        shared = replace(shared, added_headroom_mva=0.0, rejected=())
        return [_unpriced(shared, above), self._counted(group, own)]

    def _holder(self, group: str, place: Place) -> str | None:
        """The group above or below that has it already. If there is none, this one takes it."""
        for other in self._payers[place]:
            if other != group and (other in self._chains[group] or group in self._chains[other]):
                return self.holders[group].setdefault(place, other)
        self._payers[place].append(group)
        return None

    def _counted(self, group: str, scheme: Scheme) -> Scheme:
        """Where a group on another chain has the same work, only a greater cost adds to the total."""
        costs_gbp: dict[tuple[Place, bool], float] = defaultdict(float)
        for item in (item for item in scheme.costs if item.element):
            costs_gbp[_place(item), item.scheme in _COPIES] += item.cost_gbp
        repeated_gbp = []
        for work, cost_gbp in costs_gbp.items():
            spent = self._spent_gbp[work]
            repeated_gbp.append(min(cost_gbp, max(spent.values(), default=0.0) - spent.get(group, 0.0)))
            spent[group] = spent.get(group, 0.0) + cost_gbp
        is_repeat = bool(repeated_gbp) and all(repeated_gbp)  # then so is its fixed cost
        whole_gbp = sum(costs_gbp.values()) if is_repeat else scheme.cost_gbp or 0.0
        return replace(scheme, counted_cost_gbp=whole_gbp - sum(repeated_gbp))


def _place(item: CostItem) -> Place:
    return Place(item.element, item.scheme if item.scheme in _AT_A_SITE else "")


def _part(scheme: Scheme, costs: list[CostItem]) -> Scheme:
    parts = [item for item in costs if item.element]
    elements = dict.fromkeys(item.element for item in parts)
    return replace(
        scheme,
        scheme=max(parts, key=lambda item: item.cost_gbp).scheme,
        equipment="; ".join(dict.fromkeys(item.equipment for item in parts)),
        elements=tuple(name for name in scheme.elements if name in elements) or tuple(elements),
        cost_gbp=sum(item.cost_gbp for item in costs),
        priced_cost_gbp=sum(item.cost_gbp for item in costs if item.priced),
        costs=tuple(costs),
        flags=tuple(
            flag for flag in scheme.flags if flag != "transmission" or not all(item.priced for item in costs)
        ),
    )


def _unpriced(scheme: Scheme, above: bool) -> Scheme:
    return replace(
        scheme,
        priced_cost_gbp=0.0,
        counted_cost_gbp=0.0,
        costs=tuple(replace(item, priced=False) for item in scheme.costs),
        flags=(*scheme.flags, "shared", *["upstream"] * above),
    )


def sharing_notes(
    once: Once, parents: Mapping[str, str | None], names: Mapping[str, PlantNames], horizon_years: float
) -> Iterator[Note]:
    for group, holders in once.holders.items():
        for holder in dict.fromkeys(holders.values()):
            places = [place for place, other in holders.items() if other == holder]
            where = listing(dict.fromkeys(names[group].element(place.element) for place in places))
            text = f"{group} and {holder} both call for work on {where}. It is priced once, in {holder}."
            own_gbp, held_gbp = (_cost_gbp(once.schemes[one], places) for one in (group, holder))
            more = (
                f" That leaves out {own_gbp - held_gbp:,.0f} pounds by which the work for {group} is dearer."
            )
            matters = own_gbp - held_gbp >= 1 and any(
                once.years[group, place] <= horizon_years for place in places
            )
            yield warning(text + more) if matters else assumption(text)
    over_unstudied = {
        name for group in parents if group not in once.schemes for name in lineage(group, parents)
    }
    if unsure := [
        group
        for group, schemes in once.schemes.items()
        if group in over_unstudied and any(one.priced_cost_gbp and one.due_pct >= 0 for one in schemes)
    ]:
        yield assumption(
            f"Some groups below {listing(unsure)} have no programme in this run. If one needs the same work "
            "sooner, a run of every group would price it there instead."
        )


def _cost_gbp(schemes: Sequence[Scheme], places: Sequence[Place]) -> float:
    return sum(item.cost_gbp for scheme in schemes for item in scheme.costs if _place(item) in places)
