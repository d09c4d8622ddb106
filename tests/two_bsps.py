"""A GSP with two BSPs, for tests of whole runs."""

import pandapower as pp

from empty import built_once, empty_network


@built_once
def two_bsps(north="North", south="South", north_mw=27.0):
    """Each BSP has two 30 MVA transformers of so little impedance that its firm capacity is 30 MVA."""
    net = empty_network()
    grid, yard = (pp.create_bus(net, 132, name=name) for name in ("Grid", "Yard"))
    pp.create_ext_grid(net, grid)
    for name in ("L1", "L2"):
        pp.create_line_from_parameters(net, grid, yard, 1, 0.05, 0.1, 0, 1.0, name=name)
    for bus_name, prefix, load_mw in ((north, "N", north_mw), (south, "S", 13.0)):
        bus = pp.create_bus(net, 33, name=bus_name)
        pp.create_load(net, bus, load_mw)
        for unit in (1, 2):
            pp.create_transformer_from_parameters(
                net, yard, bus, 30, 132, 33, 0.01, 1, 0, 0, name=f"{prefix}+T{unit}"
            )
    return net
