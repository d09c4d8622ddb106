"""The busbar that a planner names."""

import numpy as np

from fcpflow.commands.stages.inputs import Inputs
from fcpflow.commands.stages.plans import blank_plans
from fcpflow.errors import InputError
from fcpflow.network.substations import Substation
from fcpflow.readers.site_names import SiteNames


def find_substation(inputs: Inputs, name: str) -> tuple[int, Substation]:
    """With the position of its supply area. Any bus may be named exactly, and a substation loosely."""
    if found := _bus_named(inputs, name):
        return found
    names = SiteNames([plan for area in inputs.areas for plan in blank_plans(area, inputs.study)])
    found = _bus_named(inputs, names.one(name).substation)
    assert found is not None
    return found


def _bus_named(inputs: Inputs, name: str) -> tuple[int, Substation] | None:
    for position, area in enumerate(inputs.areas):
        for bus in np.flatnonzero(area.grid.buses.name == name):
            if area.bus_group[bus] < 0:
                raise InputError(f"'{name}' is above every group, so no branch that is studied feeds it")
            return position, Substation(name, int(bus))
    return None
