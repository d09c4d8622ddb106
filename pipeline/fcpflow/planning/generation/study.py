"""A group's generation headroom, and the schemes that let the test generator connect."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.loadflow.faults import Infeed
from fcpflow.network.tables import bus_positions, in_service, numbers
from fcpflow.planning.generation.headroom import Export
from fcpflow.planning.generation.state import busbar_node, infeeds, minimum_scaling, reverse_mva
from fcpflow.planning.reinforcement.candidates import candidates, sharing_duty
from fcpflow.planning.reinforcement.equipment import Stores
from fcpflow.planning.reinforcement.switchgear import for_busbar
from fcpflow.planning.reinforcement.works import Work, built, by_class
from fcpflow.planning.results import Barrier, Connection
from fcpflow.planning.setup import Setup
from fcpflow.planning.verification import fault_network, solved_network, verified, verified_fault
from fcpflow.settings import Catalogue
from fcpflow.units import KVA_PER_MVA

_MOST_SCHEMES = 12


def study_generation(peak: Setup, catalogue: Catalogue, test_mva: float | None) -> Connection:
    settings, today = peak.study.generation, Export(peak)
    synchronous, inverter = (_replayed(today, today.barrier(kind)) for kind in (True, False))
    is_synchronous = settings.test_kind == "synchronous"
    barrier = synchronous if is_synchronous else inverter
    state, works = today, list[Work]()
    while _blocks(barrier, test_mva) and peak.study.reinforcement.enabled and len(works) < _MOST_SCHEMES:
        assert barrier is not None and test_mva is not None
        if (chosen := _choose(state, catalogue, barrier, test_mva)) is None:
            break
        work, state = chosen
        works.append(work)
        barrier = _replayed(state, state.barrier(is_synchronous))
    costs = by_class(tuple(item for work in works for item in work.costs))
    flags = {
        "unresolved": _blocks(barrier, test_mva),
        "fault-not-assessed": _fault_unknown(peak),
        "default-rating": any(one and one.guessed for one in (synchronous, inverter, barrier)),
        "no-test-size": test_mva is None,
        "unpriced": any(not item.priced for item in costs),
        "illustrative": bool(works) and catalogue.illustrative,
    }
    return Connection(
        busbar=peak.grid.net.bus.at[peak.group.busbar, "name"],
        synchronous=synchronous,
        inverter=inverter,
        sought_to_mva=today.top_mva,
        test_size_mva=test_mva,
        schemes=tuple(f"{work.scheme}: {'+'.join(work.elements)}" for work in works),
        costs=costs,
        reinforced_mva=barrier.size_mva if barrier else None,
        firm_reverse_mva=_firm_reverse_mva(peak),
        minimum_demand_mva=_minimum_demand_mva(peak),
        flags=tuple(flag for flag, applies in flags.items() if applies),
    )


def generation_case(peak: Setup, barrier: Barrier) -> pandapowerNet:
    if barrier.kind == "fault":
        return fault_network(peak, 0.0, _just_too_large(peak, barrier))
    return solved_network(Export(peak).setup, barrier.limit)[0]


def _fault_unknown(peak: Setup) -> bool:
    """With no fault level, or no rating to hold it to where the generator connects."""
    here = peak.grid.buses.node[peak.duties.busbars.bus] == busbar_node(peak)
    return peak.duties.levels(0.0) is None or bool(np.isnan(peak.duties.shares(0.0)[here]).any())


def _blocks(barrier: Barrier | None, test_mva: float | None) -> bool:
    return barrier is not None and test_mva is not None and barrier.size_mva < test_mva


def _replayed(state: Export, barrier: Barrier | None) -> Barrier | None:
    if barrier is None or barrier.limit.verified:
        return barrier
    if barrier.kind == "fault":
        return replace(
            barrier, limit=verified_fault(state.peak, barrier.limit, _just_too_large(state.peak, barrier))
        )
    state.flow = replace(barrier, limit=verified(state.setup, barrier.limit))
    return state.flow


def _just_too_large(peak: Setup, barrier: Barrier) -> Infeed:
    return Infeed(busbar_node(peak), barrier.size_mva + 1 / KVA_PER_MVA, barrier.synchronous)


def _choose(
    state: Export, catalogue: Catalogue, barrier: Barrier, test_mva: float
) -> tuple[Work, Export] | None:
    """The cheapest scheme that clears this limit for the test generator, else the most headroom per pound."""
    peak = state.peak
    stores = Stores(peak.grid, catalogue, peak.study.reinforcement.transmission_above_kv)
    if barrier.kind == "fault":
        extra = Infeed(busbar_node(peak), test_mva, barrier.synchronous)
        return next(_tried(peak, for_busbar(peak, stores, barrier.limit.element, 0.0, extra)), None)
    shared, tried = sharing_duty(stores, barrier.limit), []
    works = (work for work in candidates(state.setup, stores, barrier.limit) if not work.capacitor)
    for work, after in _tried(peak, works):
        new = set(after.peak.grid.branches.name) - set(peak.grid.branches.name)
        if after.holds(barrier.limit, {*shared, *new}, test_mva):
            return work, after
        tried.append((work, after))
    gains = [(after.flow.size_mva if after.flow else test_mva) - barrier.size_mva for _, after in tried]
    useful = [
        (gain / one[0].cost_gbp, k)
        for k, (gain, one) in enumerate(zip(gains, tried, strict=True))
        if gain > test_mva / 20
    ]
    return tried[max(useful)[1]] if useful else None


def _tried(peak: Setup, works: Iterator[Work]) -> Iterator[tuple[Work, Export]]:
    return ((work, Export(replace(peak, area=built(peak.area, work)))) for work in works)


def _firm_reverse_mva(peak: Setup) -> float:
    """What the group's transformers can send back with the largest out."""
    rating_mva = np.fmin(peak.grid.branches.rating_mva, reverse_mva(peak))
    own_mva = np.sort(np.nan_to_num(rating_mva[infeeds(peak, [peak.position])]))
    return float(own_mva[:-1].sum() if len(own_mva) > 1 else own_mva.sum())


def _minimum_demand_mva(peak: Setup) -> float:
    load = in_service(peak.grid.net.load)
    within = peak.area.nodes_within(peak.position)[
        peak.grid.buses.node[bus_positions(peak.grid.net, load["bus"])]
    ]
    share = minimum_scaling(load, peak.study.generation.minimum_demand_share)
    return float(abs(((numbers(load, "p_mw") + 1j * numbers(load, "q_mvar")) * share)[within].sum()))
