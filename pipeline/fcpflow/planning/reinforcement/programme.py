"""The series of schemes that keeps a group secure to the end of the sweep."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fcpflow.errors import Note, listing, warning
from fcpflow.planning.findings import Findings, Key, Kind, Limit, Programme, Scheme
from fcpflow.planning.reinforcement.choice import Choice, choose
from fcpflow.planning.reinforcement.works import by_class, with_busbars_marked
from fcpflow.planning.search.first_limit import limit_beyond, next_limit
from fcpflow.planning.search.replay import case_of, verified
from fcpflow.planning.security.lost_supply import is_limit_above
from fcpflow.planning.security.ratings_and_bands import bands
from fcpflow.planning.setup import Setup
from fcpflow.settings import Catalogue
from fcpflow.settings.study import Override


@dataclass
class _LeftUnmet:
    """The limits that trigger no scheme."""

    triggering: Collection[Kind]
    keys: set[Key]

    def __contains__(self, key: object) -> bool:
        return isinstance(key, Key) and (key.kind not in self.triggering or key in self.keys)


def plan_reinforcement(
    setup: Setup, findings: Findings, catalogue: Catalogue
) -> tuple[Programme | None, list[Note]]:
    settings = setup.study.reinforcement
    if not settings.enabled:
        return None, []
    overrides = list(settings.overrides)
    # A breach that a scheme brings in, such as a capacitor's high voltage, is the programme's to clear.
    setup = setup.with_same_flows(
        may_stand=frozenset(one.key for one in findings.limits if not one.sets_headroom)
    )
    due_pct = setup.path.lowest
    schemes = [
        _record(setup, catalogue, one, due_pct, Choice(None, ()))
        for one in _at_sources(setup, findings)
        if one.kind in settings.kinds
    ]
    unresolved = _LeftUnmet(settings.kinds, {one.key for one in findings.limits if "assumed" in one.flags})
    limit = next((one for one in findings.limits if not one.flags and one.key not in unresolved), None)
    while limit is not None and len(schemes) < settings.max_schemes:
        if limit.flags:  # nothing is built on a figure that is not known
            unresolved.keys.add(limit.key)
            limit = next_limit(setup, limit.trigger_pct, unresolved)
            continue
        limit = limit if limit.verified else verified(setup, limit)
        due_pct = max(due_pct, limit.exact_pct)  # a limit that a scheme brings in is due with that scheme
        choice = choose(setup, catalogue, limit, unresolved, overrides)
        overrides = [one for one in overrides if one is not choice.override]
        schemes.append(_record(setup, catalogue, limit, due_pct, choice))
        if choice.trial is None:
            unresolved.keys.add(limit.key)
        else:
            setup = choice.trial.setup
        limit = next_limit(setup, limit.trigger_pct, unresolved)
    secure_to_pct = float(setup.levels[-1]) if limit is None else limit.exact_pct
    built = any(scheme.costs for scheme in schemes)
    following = limit or (limit_beyond(setup, unresolved) if built else None)
    last_mva = setup.demand_mva(max(due_pct, following.exact_pct)) if following else None
    schemes = _with_headroom(schemes, last_mva)
    programme = Programme(tuple(schemes), with_busbars_marked(setup.area), secure_to_pct)
    return programme, [
        *_warnings(setup, schemes, overrides, limit is not None),
        *_other_kinds(setup, findings),
    ]


def _other_kinds(setup: Setup, findings: Findings) -> list[Note]:
    kinds = setup.study.reinforcement.kinds
    left = dict.fromkeys(one.kind for one in findings.limits if not one.flags and one.kind not in kinds)
    text = f"{setup.group.name} has {listing(left)} limits, for which reinforcement.kinds plans no scheme."
    return [warning(text)] if left else []


def _at_sources(setup: Setup, findings: Findings) -> list[Limit]:
    """Standing voltages where the source itself is out of band, which no scheme can mend."""
    source_pu = np.abs(setup.grid.nodes.source_pu[setup.grid.buses.node])
    centre_pu, band_pct = bands(setup.grid, setup.study.limits)
    if not ((source_pu > 0) & (100 * np.abs(source_pu - centre_pu) > band_pct)).any():
        return []
    return [one for one in findings.limits if one.kind == "voltage" and not one.sets_headroom]


def _record(setup: Setup, catalogue: Catalogue, limit: Limit, due_pct: float, choice: Choice) -> Scheme:
    settings = setup.study.reinforcement
    work = choice.trial.work if choice.trial else None
    existing = due_pct < 0
    costs = by_class(work.costs) if work else ()
    # The group above needs the same scheme, and a customer pays its charge too.
    shared = limit.kind == "supply" and is_limit_above(
        setup, limit.scenario, case_of(setup, limit), limit.trigger_pct
    )
    own_cost = choice.override is not None and choice.override.cost_gbp is not None
    flags = {
        "existing": existing,
        "sense-check": work is not None and work.cost_gbp > settings.sense_check_gbp,
        "unresolved": work is None,
        "transmission": any(not item.priced for item in costs),
        "upstream": shared,
        "illustrative": work is not None and catalogue.illustrative and not own_cost,
        "own": work is not None and choice.override is not None,
    }
    if shared or (existing and not settings.price_existing):
        costs = tuple(replace(item, priced=False) for item in costs)
    return Scheme(
        scheme=work.scheme if work else "none",
        equipment=work.equipment if work else "",
        elements=work.elements if work else (limit.element,),
        trigger=limit,
        trigger_mva=setup.demand_mva(due_pct),
        added_headroom_mva=None,
        cost_gbp=work.cost_gbp if work else None,
        priced_cost_gbp=sum(item.cost_gbp for item in costs if item.priced),
        costs=costs,
        flags=tuple(flag for flag, applies in flags.items() if applies),
        rejected=choice.rejected,
        due_pct=due_pct,
    )


def _with_headroom(schemes: list[Scheme], last_mva: float | None) -> list[Scheme]:
    triggers_mva = [*(scheme.trigger_mva for scheme in schemes), last_mva]
    return [
        replace(
            scheme, added_headroom_mva=None if end is None or not scheme.costs else end - scheme.trigger_mva
        )
        for scheme, (_, end) in zip(schemes, pairwise(triggers_mva), strict=True)
    ]


def _warnings(setup: Setup, schemes: list[Scheme], unused: list[Override], stopped: bool) -> list[Note]:
    name, notes = setup.group.name, []
    if stuck := dict.fromkeys(one.trigger.element for one in schemes if "unresolved" in one.flags):
        notes.append(warning(f"No standard scheme clears the limits in {name} at {listing(stuck)}."))
    area, own = setup.area, setup.position
    elements = {
        *area.grid.branches.name[area.branch_group == own],
        *area.grid.buses.name[area.bus_group == own],
    }
    if idle := [one.element for one in unused if one.element in elements]:
        notes.append(
            warning(f"reinforcement.overrides is not used for {listing(idle)}: no scheme is due there.")
        )
    if stopped:
        text = f"{name} still has limits after {len(schemes)} schemes; raise reinforcement.max_schemes."
        notes.append(warning(text))
    return notes
