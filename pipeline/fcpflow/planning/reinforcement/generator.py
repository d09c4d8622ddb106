"""A group's generation headroom, today and once the test generator can connect."""

import numpy as np

from fcpflow.network.tables import bus_positions, in_service, numbers
from fcpflow.planning.findings import Connection, Scheme
from fcpflow.planning.generation.headroom import Export
from fcpflow.planning.generation.minimum_demand import busbar_node, infeeds, minimum_scaling, reverse_mva
from fcpflow.planning.reinforcement.generator_schemes import blocks, connecting, lasting
from fcpflow.planning.reinforcement.works import by_class
from fcpflow.planning.setup import Setup
from fcpflow.settings import Catalogue


def study_generation(peak: Setup, catalogue: Catalogue, test_mva: float | None) -> Connection | None:
    if not peak.study.generation.enabled:
        return None
    settings, today = peak.study.generation, Export(peak)
    synchronous, inverter = (today.replayed(today.barrier(kind)) for kind in (True, False))
    is_synchronous = settings.test_kind == "synchronous"
    barrier, works = synchronous if is_synchronous else inverter, []
    if test_mva and blocks(barrier, test_mva) and peak.study.reinforcement.enabled:
        steps = connecting(today, catalogue, test_mva, is_synchronous)
        if works := lasting([work for work, _ in steps]):
            _, state = steps[-1]
            barrier = state.replayed(state.barrier(is_synchronous))
    costs = by_class(tuple(item for work in works for item in work.costs))
    flags = {
        "unresolved": blocks(barrier, test_mva),
        "fault-not-assessed": _fault_unknown(peak),
        "adds-to-overstress": any(today.adds_to_overstress(kind) for kind in (True, False)),
        "default-rating": any(one and one.guessed for one in (synchronous, inverter, barrier)),
        "intertrip": bool(today.flows.intertrips),
        "no-test-size": test_mva is None,
        "unpriced": any(not item.priced for item in costs),
        "illustrative": bool(works) and catalogue.illustrative,
    }
    return Connection(
        busbar=peak.grid.net.bus.at[peak.group.busbar, "name"],
        synchronous=synchronous,
        inverter=inverter,
        sought_to_mva=today.flows.top_mva,
        test_size_mva=test_mva,
        schemes=tuple(f"{work.scheme}: {'+'.join(work.elements)}" for work in works),
        costs=costs,
        reinforced_mva=barrier.size_mva if barrier else None,
        intertrips=today.flows.intertrips,
        firm_reverse_mva=_firm_reverse_mva(peak),
        minimum_demand_mva=_minimum_demand_mva(peak),
        flags=tuple(flag for flag, applies in flags.items() if applies),
    )


def _fault_unknown(peak: Setup) -> bool:
    """With no fault level, or no rating to hold it to where the generator connects."""
    here = peak.duties.node == busbar_node(peak)
    if peak.faults.levels(0.0, None) is None:
        return True
    return bool(np.isnan(peak.duties.shares(0.0)[here]).all(axis=1).any())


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


def schemes_to_connect(
    peak: Setup, catalogue: Catalogue, mva: float, synchronous: bool
) -> tuple[Scheme, ...]:
    """For a generator at the group's busbar. The last is `unresolved` if it still does not fit."""
    today = Export(peak)
    if (first := today.barrier(synchronous)) is None or not blocks(first, mva):
        return ()
    steps = connecting(today, catalogue, mva, synchronous)
    flags = ("illustrative",) * catalogue.illustrative
    schemes = [
        Scheme(
            work.scheme,
            work.equipment,
            work.elements,
            first.limit,
            0.0,
            None,
            work.cost_gbp,
            0.0,
            (),
            flags,
            (),
        )
        for work in lasting([work for work, _ in steps])
    ]
    if (last := steps[-1][1].barrier(synchronous) if steps else first) and blocks(last, mva):
        unmet = (last.limit.element,)
        schemes.append(Scheme("none", "", unmet, last.limit, 0.0, None, None, 0.0, (), ("unresolved",), ()))
    return tuple(schemes)
