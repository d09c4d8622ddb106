"""The series of schemes that keeps a group secure to the end of the sweep."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fcpflow.errors import Note, Subject, listing, warning
from fcpflow.planning.findings import Findings, Limit, Option, Programme, Scheme
from fcpflow.planning.reinforcement.building import with_busbars_marked
from fcpflow.planning.reinforcement.deferral import Deferrals
from fcpflow.planning.reinforcement.equipment import stores_for
from fcpflow.planning.reinforcement.own_options import unoffered
from fcpflow.planning.reinforcement.projects import Stage, projects, with_fixed_cost
from fcpflow.planning.reinforcement.stages import Stages
from fcpflow.planning.reinforcement.timeline import Timeline
from fcpflow.planning.reinforcement.works import Work, by_class
from fcpflow.planning.search.first_limit import limit_beyond
from fcpflow.planning.search.replay import case_of, verified
from fcpflow.planning.security.lost_supply import is_limit_above
from fcpflow.planning.security.ratings_and_bands import bands
from fcpflow.planning.setup import Setup
from fcpflow.settings import Catalogue
from fcpflow.settings.study import Override


def plan_reinforcement(
    setup: Setup, findings: Findings, catalogue: Catalogue, timeline: Timeline, defer: bool = True
) -> tuple[Programme | None, list[Note]]:
    if not setup.study.reinforcement.enabled:
        return None, []
    stages = Stages(setup, findings, catalogue, timeline)
    unmendable = [[Stage(setup, one, setup.path.lowest)] for one in _at_sources(setup, findings)]
    deferrals = Deferrals(stages.done, stages.setup, timeline, stages.unmet)
    schemes = [
        replace(_scheme(one, catalogue), deferrals=deferrals.of(one) if defer else ())
        for one in (*unmendable, *projects(stages.done, stages.places))
    ]
    last, stopped_at = stages.setup, stages.stopped_at
    secure_to_pct = float(last.levels[-1]) if stopped_at is None else stopped_at.exact_pct
    following = stopped_at or (
        limit_beyond(last, stages.unmet) if any(one.costs for one in schemes) else None
    )
    last_mva = last.demand_mva(max(stages.due_pct, following.exact_pct)) if following else None
    programme = Programme(
        tuple(_with_headroom(schemes, last_mva)),
        with_busbars_marked(last.area),
        secure_to_pct,
        tuple(stages.committed),
    )
    notes = _warnings(last, schemes, stages.overrides, stopped_at is not None)
    return programme, [*notes, *unoffered(last), *_other_kinds(setup, findings)]


def _other_kinds(setup: Setup, findings: Findings) -> list[Note]:
    kinds = setup.study.reinforcement.kinds
    left = dict.fromkeys(one.kind for one in findings.limits if not one.flags and one.kind not in kinds)
    text = f"{setup.group.name} has {listing(left)} limits, for which reinforcement.kinds plans no scheme."
    subjects = [Subject(setup.group.name, detail=kind) for kind in left]
    return [warning(text).about("unplanned", subjects)] if left else []


def _at_sources(setup: Setup, findings: Findings) -> list[Limit]:
    """Standing voltages where the source itself is out of band, which no scheme can mend."""
    source_pu = np.abs(setup.grid.nodes.source_pu[setup.grid.buses.node])
    centre_pu, band_pct = bands(setup.grid, setup.study.limits)
    if not ((source_pu > 0) & (100 * np.abs(source_pu - centre_pu) > band_pct)).any():
        return []
    return [one for one in findings.limits if one.kind == "voltage" and not one.sets_headroom] * (
        "voltage" in setup.study.reinforcement.kinds
    )


def _scheme(project: list[Stage], catalogue: Catalogue) -> Scheme:
    first, works = project[0], [work for stage in project for work in stage.works]
    setup, settings = first.before, first.before.study.reinforcement
    limit = first.limit if first.limit.verified or first.limit.flags else verified(setup, first.limit)
    costs = tuple(item for work in works for item in work.parts)
    costs = by_class(costs if first.own_cost else with_fixed_cost(stores_for(setup, catalogue), costs))
    cost_gbp, existing = sum(item.cost_gbp for item in costs), first.due_pct < 0
    # The group above needs the same scheme, and a customer pays its charge too.
    shared = limit.kind == "supply" and is_limit_above(
        setup, limit.scenario, case_of(setup, limit), limit.trigger_pct
    )
    flags = {
        "existing": existing,
        "sense-check": cost_gbp > settings.sense_check_gbp,
        "unresolved": not works,
        "transmission": any(not item.priced for item in costs),
        "upstream": shared,
        "illustrative": bool(works) and catalogue.illustrative and not first.own_cost,
        "own": any(stage.own for stage in project),
    }
    if shared or (existing and not settings.price_existing):
        costs = tuple(replace(item, priced=False) for item in costs)
    return Scheme(
        scheme=max(works, key=lambda work: work.cost_gbp).scheme if works else "none",
        equipment=_equipment(works),
        elements=tuple(dict.fromkeys(name for work in _in_order(setup, works) for name in work.elements))
        or (limit.element,),
        trigger=limit,
        trigger_mva=setup.demand_mva(first.due_pct),
        added_headroom_mva=None,
        cost_gbp=cost_gbp if works else None,
        priced_cost_gbp=sum(item.cost_gbp for item in costs if item.priced),
        costs=costs,
        flags=tuple(flag for flag, applies in flags.items() if applies),
        rejected=_rejected(project, works),
        due_pct=first.due_pct,
    )


def _in_order(setup: Setup, works: list[Work]) -> list[Work]:
    """As the model lists their branches."""
    position = {name: branch for branch, name in enumerate(setup.grid.branches.name)}
    return sorted(works, key=lambda work: position.get(work.elements[0], len(position)))


def _equipment(works: list[Work]) -> str:
    """With the kind of each, where they differ."""
    mixed = len({work.scheme for work in works}) > 1
    return "; ".join(
        dict.fromkeys(
            f"{count} x " * (count > 1) + equipment + f" ({scheme})" * mixed
            for (scheme, equipment, _), count in Counter(work.identity for work in works).items()
        )
    )


def _rejected(project: list[Stage], works: list[Work]) -> tuple[Option, ...]:
    chosen = {f"{work.equipment}: {'+'.join(work.elements)}" for work in works}
    return tuple(
        dict.fromkeys(one for stage in project for one in stage.rejected if one.equipment not in chosen)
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
