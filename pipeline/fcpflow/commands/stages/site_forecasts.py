"""Each load's demand year by year, in every scenario."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import acos, tan
from typing import NamedTuple

import numpy as np

from fcpflow.commands.stages.forecasts import Attached, check_names, with_growth
from fcpflow.commands.stages.inputs import Inputs
from fcpflow.commands.stages.plans import blank_plans
from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.network.forecast import MOST_YEARS, Block, Forecast
from fcpflow.network.model import BASE_MVA, Complexes, SupplyArea
from fcpflow.pricing.figures import source_of
from fcpflow.pricing.load_growth import Course
from fcpflow.pricing.outlook import check_scenario, scenario_names
from fcpflow.pricing.plan import Load, Plan
from fcpflow.settings import Study

OWN_SCENARIO = "base"
_STEEP = 1.1  # a year's growth that is unlikely to go on
_ROUNDING_MVA = 1e-12

_Courses = list[tuple[Load, Course]]


class SiteForecasts(NamedTuple):
    """Each list has one entry for each supply area, in the order of `Inputs.areas`."""

    base_year: int | None
    own: list[Forecast]  # the one that `run` follows
    own_name: str
    scenarios: dict[str, list[Forecast]]  # those of `growth.paths`, or else the study's own alone
    blocks: list[tuple[Block, ...]]  # from `growth.steps`; every forecast has them too
    notes: list[Note]

    def of(self, scenario: str, area: int) -> Forecast:
        return self.scenarios.get(scenario, self.own)[area]


def site_forecasts(inputs: Inputs) -> SiteForecasts:
    study = inputs.study
    check_names(study, inputs.parents)
    attached = with_growth([plan for area in inputs.areas for plan in blank_plans(area, study)], study)
    check_scenario(attached.plans, study.growth)
    plans, own = {plan.group: plan for plan in attached.plans}, study.growth.scenario
    names = scenario_names(attached.plans)
    forecasts: dict[str | None, list[Forecast]] = {name: [] for name in (own, *names)}
    blocks = _blocks(inputs.areas, attached)
    for area, own_blocks in zip(inputs.areas, blocks, strict=True):
        for name, found in forecasts.items():
            courses = _courses([plans[group.name] for group in area.groups], attached, name)
            found.append(_forecast(area, courses, own_blocks, study.headroom.power_factor))
    scenarios = {name: forecasts[name] for name in names} or {OWN_SCENARIO: forecasts[own]}
    notes = [*attached.notes, *(note for name in forecasts for note in _notes(attached, name, study))]
    base_year = attached.plans[0].base_year
    return SiteForecasts(
        base_year, forecasts[own], own or OWN_SCENARIO, scenarios, blocks, list(dict.fromkeys(notes))
    )


def _courses(plans: Sequence[Plan], attached: Attached, scenario: str | None) -> _Courses:
    return [pair for p in plans for pair in zip(p.loads, attached.loads.courses(p, scenario), strict=True)]


def _nodes(area: SupplyArea) -> dict[str, int]:
    return dict(zip(area.grid.buses.name, area.grid.buses.node.tolist(), strict=True))


def _blocks(areas: Sequence[SupplyArea], attached: Attached) -> list[tuple[Block, ...]]:
    position = {group.name: number for number, area in enumerate(areas) for group in area.groups}
    blocks: list[list[Block]] = [[] for _ in areas]
    for step in attached.steps:
        node = _nodes(areas[position[step.group]])[step.substation]
        blocks[position[step.group]].append(Block(float(step.years), node, step.power_mva / BASE_MVA))
    return list(map(tuple, blocks))


def _forecast(
    area: SupplyArea, courses: _Courses, blocks: tuple[Block, ...], power_factor: float
) -> Forecast:
    nodes, by_node = _nodes(area), defaultdict(list)
    for load, course in courses:
        by_node[nodes[load.bus]].append((load, course))
    factor = np.ones((MOST_YEARS + 1, len(area.grid.nodes.held_pu)))
    rest_mva: dict[int, Complexes] = {}
    for node, own in by_node.items():
        weights = [abs(complex(load.mw, load.mvar)) for load, _ in own]
        if any(weights):
            factor[:, node] = np.average([course.multiple for _, course in own], axis=0, weights=weights)
        rest = np.sum(
            [_rest_mva(load, course, factor[:, node], power_factor) for load, course in own], axis=0
        )
        if (abs(rest) > _ROUNDING_MVA * np.maximum(sum(weights) * abs(factor[:, node]), 1)).any():
            rest_mva[node] = rest
    known_years = min((c.known_years for _, c in courses if c.known_years is not None), default=MOST_YEARS)
    return Forecast(factor, _added_pu(rest_mva, factor.shape), blocks, known_years)


def _rest_mva(load: Load, course: Course, factor: np.ndarray, power_factor: float) -> Complexes:
    """What the node's factor leaves out. New demand has the load's own power factor, if it has one."""
    mvar_per_mw = load.mvar / load.mw if load.mw > 0 else tan(acos(power_factor))
    scaled_mva = complex(load.mw, load.mvar) * (course.multiple - factor)
    return np.asarray(scaled_mva + course.added_mw * complex(1, mvar_per_mw))


def _added_pu(rest_mva: Mapping[int, Complexes], shape: tuple[int, ...]) -> Complexes:
    if not rest_mva:
        return np.broadcast_to(np.complex128(0), shape)  # which takes no memory
    # Stored node by node, so that the pages of the nodes with nothing to add are never touched.
    added_pu = np.zeros(shape, dtype=np.complex128, order="F")
    for node, rest in rest_mva.items():
        added_pu[:, node] = rest / BASE_MVA
    return added_pu


def _notes(attached: Attached, scenario: str | None, study: Study) -> Iterator[Note]:
    rates, steep, overruled = dict[str, str](), dict[str, None](), dict[str, None]()
    for plan in attached.plans:
        is_set = study.growth.rate_pct is not None or plan.group in study.growth.by_group
        for load, course in _courses([plan], attached, scenario):
            if course.known_years is None:
                rates[plan.group] = f"{plan.group} {100 * course.multiple[1] - 100:.2f}%"
            elif course.known_years < MOST_YEARS and course.multiple[-1] > _STEEP * course.multiple[-2] > 0:
                steep[load.bus] = None
            if is_set and course.source in ("forecast", "network"):
                overruled[plan.group] = None
    if rates:
        yield assumption(f"Loads with no forecast grow at their group's rate: {listing(rates.values())}.")
    if overruled:
        yield assumption(f"Loads follow their forecasts, not the rate that is set, in {listing(overruled)}.")
    if steep:
        where = "" if scenario is None else f" in {source_of(scenario)}"
        yield warning(f"After their last figure{where}, these go on at over 10% a year: {listing(steep)}.")
