"""What belongs to one substation, whatever the study's groups."""

import re
from dataclasses import replace

import numpy as np

from fcpflow.network.groups import find_groups
from fcpflow.network.model import Flags, SupplyArea
from fcpflow.network.places import places
from fcpflow.network.tables import bus_positions
from fcpflow.planning.generation.minimum_demand import infeeds
from fcpflow.planning.setup import Setup

_SECTION = re.compile(r"\s*\(G?T\d+\w?\)")


class Sites:
    """An area with every primary as a group, so that each transformer belongs to what it feeds."""

    def __init__(self, setup: Setup) -> None:
        grouping = setup.study.grouping.model_copy(update={"primaries": True})
        self.setup = setup.with_same_flows(area=find_groups(setup.grid, grouping), position=0)
        self._place = np.array([_SECTION.sub("", name) for name in places(setup.grid).site])

    def transformers(self, bus: int) -> Flags:
        """[branch] those that feed this busbar, or another section of it at the same place."""
        buses, groups = self.setup.grid.buses, self.setup.area.groups
        principal = bus_positions(self.setup.grid.net, [group.busbar for group in groups])
        place, node = self._place[buses.node[bus]], buses.node[principal]
        here = (node == buses.node[bus]) | ((self._place[node] == place) & bool(place))
        own = infeeds(self.setup, np.flatnonzero(here & (buses.kv[principal] == buses.kv[bus])).tolist())
        ends = self.setup.grid.branches.bus[:, 1:]
        landing = ((buses.node[ends] == buses.node[bus]) & (ends >= 0)).any(axis=1)
        return np.asarray(own | (landing & infeeds(self.setup, list(range(len(groups))))))

    def with_busbar(self, bus: int) -> Setup:
        """The group of this bus, with it as the busbar where a generator would connect."""
        area: SupplyArea = self.setup.area
        position, groups = int(area.bus_group[bus]), list(area.groups)
        groups[position] = replace(groups[position], busbar=int(area.grid.buses.label[bus]))
        return self.setup.with_same_flows(area=replace(area, groups=tuple(groups)), position=position)
