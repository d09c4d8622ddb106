"""The solved pandapower network behind a limit."""

from dataclasses import replace

from pandapower.auxiliary import pandapowerNet

from fcpflow.network.model import Group, SupplyArea
from fcpflow.planning.findings import Barrier, Limit
from fcpflow.planning.generation.headroom import Export
from fcpflow.planning.search.replay import solved_network
from fcpflow.planning.setup import even_growth
from fcpflow.settings import Study


def solved_case(area: SupplyArea, group: Group, study: Study, limit: Limit) -> tuple[pandapowerNet, float]:
    """With the growth at which it was solved."""
    setup = replace(even_growth(area, group, study, 0.0), raised={limit.scenario: limit.targets_pu})
    return solved_network(setup, limit)


def solved_export(area: SupplyArea, group: Group, study: Study, barrier: Barrier) -> pandapowerNet:
    """With a generator just too large."""
    return Export(even_growth(area, group, study, 0.0)).solved(barrier)
