"""Parts for the load-flow tests. Buses are given by name, and made when first mentioned."""

import pandapower as pp

from empty import empty_network

TAPS = {
    "tap_side": "hv",
    "tap_neutral": 0,
    "tap_pos": 0,
    "tap_min": -8,
    "tap_max": 8,
    "tap_step_percent": 1.25,
    "tap_changer_type": "Ratio",
}


def supply(kv, vm_pu=1.0):
    net = empty_network()
    pp.create_ext_grid(net, bus(net, "Source", kv), vm_pu=vm_pu)
    return net


def bus(net, name, kv=None):
    found = net.bus.index[net.bus.name == name]
    # Gaps in the index catch any confusion of labels with positions.
    return found[0] if len(found) else pp.create_bus(net, kv, name=name, index=3 * len(net.bus) + 2)


def line(net, start, end, name, km=2.0, **columns):
    first = bus(net, start)
    second = bus(net, end, net.bus.vn_kv.at[first])
    return pp.create_line_from_parameters(net, first, second, km, 0.2, 0.3, 0.0, 0.4, name=name, **columns)


def transformer(net, hv, lv, name, **columns):
    """33/11 kV, 20 MVA and 12%, with HV taps of 8 steps of 1.25% each way."""
    plate = {"sn_mva": 20, "vn_hv_kv": 33, "vn_lv_kv": 11, "vk_percent": 12, "vkr_percent": 0.5}
    columns = plate | {"pfe_kw": 0, "i0_percent": 0} | TAPS | columns
    return pp.create_transformer_from_parameters(
        net, bus(net, hv, 33), bus(net, lv, 11), name=name, **columns
    )


def load(net, at, p_mw, q_mvar=0.0, **columns):
    return pp.create_load(net, bus(net, at), p_mw, q_mvar, **columns)


def substation(source_pu=1.0, **columns):
    net = supply(33, source_pu)
    transformer(net, "Source", "Town", "T1", **columns)
    load(net, "Town", 10, 3)
    return net


def feeder(p_mw=5.0, q_mvar=1.0):
    """Two 11 kV lines in parallel."""
    net = supply(11)
    line(net, "Source", "Town", "L1")
    line(net, "Source", "Town", "L2")
    load(net, "Town", p_mw, q_mvar)
    return net


def generator(net, at, vm_pu, limit_mvar, name="CHP", f_factor=1.0, p_mw=1.0):
    limits = {"min_q_mvar": -limit_mvar, "max_q_mvar": limit_mvar}
    return pp.create_gen(net, bus(net, at), p_mw, vm_pu, name=name, f_factor=f_factor, **limits)


def three_winding(vk_pct=(12, 8, 18), sn_mva=(60, 40, 20), **columns):
    net = supply(132)
    line(net, "Source", "HV", "L1", km=20)
    buses = [bus(net, name, kv) for name, kv in (("HV", 132), ("MV", 33), ("LV", 11))]
    columns = TAPS | {"tap_step_degree": 0.0, "shift_mv_degree": 30, "shift_lv_degree": 150} | columns
    pp.create_transformer3w_from_parameters(
        net, *buses, 132, 34, 11, *sn_mva, *vk_pct, 0.3, 0.3, 0.3, 30, 0.1, name="T3", **columns
    )
    load(net, "MV", 25, 8)
    load(net, "LV", 10, 3)
    return net
