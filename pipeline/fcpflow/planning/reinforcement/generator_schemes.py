"""The schemes that let the test generator connect."""

from collections.abc import Iterator

from fcpflow.loadflow.faults import Infeed
from fcpflow.planning.findings import Barrier
from fcpflow.planning.generation.headroom import Export
from fcpflow.planning.generation.minimum_demand import busbar_node
from fcpflow.planning.reinforcement.building import built, with_duties_carried
from fcpflow.planning.reinforcement.candidates import candidates, sharing_duty
from fcpflow.planning.reinforcement.equipment import Stores, stores_for
from fcpflow.planning.reinforcement.switchgear import for_busbar
from fcpflow.planning.reinforcement.works import Work
from fcpflow.settings import Catalogue

Step = tuple[Work, Export]

_MOST_SCHEMES = 12
_LEAST_GAIN = 0.05  # of the test generator


def connecting(state: Export, catalogue: Catalogue, test_mva: float, synchronous: bool) -> list[Step]:
    """New plant raises fault levels, so switchgear comes last and is bought once."""
    steps = list(_for_flows(state, catalogue, test_mva))
    if steps:
        work, last = steps.pop()
        state = Export(with_duties_carried(state.peak, last.peak), last.flows)
        steps.append((work, state))
    return [*steps, *_for_faults(state, catalogue, test_mva, synchronous)]


def lasting(works: list[Work]) -> list[Work]:
    """All is built at once, so plant that a later scheme replaces is never bought."""

    def replaces(later: Work, work: Work) -> bool:
        return bool(work.changes and later.changes) and set(work.elements) <= set(later.elements)

    return [
        work for k, work in enumerate(works) if not any(replaces(later, work) for later in works[k + 1 :])
    ]


def blocks(barrier: Barrier | None, test_mva: float | None) -> bool:
    return barrier is not None and test_mva is not None and barrier.size_mva < test_mva


def _for_flows(state: Export, catalogue: Catalogue, test_mva: float) -> Iterator[Step]:
    """Published fault duties are left as they were."""
    for _ in range(_MOST_SCHEMES):
        barrier = state.replayed(state.flows.barrier) if blocks(state.flows.barrier, test_mva) else None
        if (
            barrier is None
            or (step := _choose(state, stores_for(state.peak, catalogue), barrier, test_mva)) is None
        ):
            return
        yield step
        _, state = step


def _for_faults(state: Export, catalogue: Catalogue, test_mva: float, synchronous: bool) -> Iterator[Step]:
    """No busbar is changed twice, since each gets switchgear for the whole generator."""
    extra = Infeed(busbar_node(state.peak), test_mva, synchronous)
    for _ in state.peak.duties.name:
        if (limit := state.overstressed(test_mva, synchronous)) is None:
            return
        work = next(
            for_busbar(state.peak, stores_for(state.peak, catalogue), limit.element, 0.0, extra), None
        )
        if work is None:
            return
        state = Export(built(state.peak, work), state.flows if work.only_switchgear else None)
        yield work, state


def _choose(state: Export, stores: Stores, barrier: Barrier, test_mva: float) -> Step | None:
    """The cheapest scheme that clears this limit for the test generator, else the most headroom per pound."""
    shared, tried = sharing_duty(stores, barrier.limit), list[Step]()
    for work in (
        work
        for work in candidates(state.flows.setup_of(barrier.limit), stores, barrier.limit)
        if not work.capacitor
    ):
        after = Export(built(state.peak, work, flows_only=True))
        new = set(after.peak.grid.branches.name) - set(state.peak.grid.branches.name)
        if after.flows.holds(barrier.limit, {*shared, *new}, test_mva):
            return work, after
        tried.append((work, after))

    def gain_mva(after: Export) -> float:
        return (after.flows.barrier.size_mva if after.flows.barrier else test_mva) - barrier.size_mva

    useful = [(work, after) for work, after in tried if gain_mva(after) > _LEAST_GAIN * test_mva]
    return max(useful, key=lambda step: gain_mva(step[1]) / step[0].cost_gbp, default=None)
