"""Small seeded 132/33/11 kV networks, varied in every way that a load flow can get wrong."""

import numpy as np
import pandapower as pp

from empty import built_once, empty_network


@built_once
def random_network(seed, *, bsps=None, primaries=None, meshed=None, open_points=True, generation=True):
    """One grid supply, `bsps` bulk supply points and `primaries` primaries under each.

    The seed chooses whatever is left as None. Every bus, branch and switch has a name of its own.
    """
    rng = np.random.default_rng(seed)
    bsps = bsps or int(rng.integers(1, 3))
    primaries = primaries or int(rng.integers(2, 4))
    meshed = rng.random() < 0.5 if meshed is None else meshed
    # One vector group for each voltage step, so that any open point can be closed.
    shifts = {33: rng.choice([0.0, 30.0, -30.0]), 11: rng.choice([0.0, 30.0, 150.0])}

    net = empty_network()
    gsp = pp.create_bus(net, 132, name="GSP 132")
    pp.create_ext_grid(net, gsp, vm_pu=rng.uniform(1.0, 1.03), name="Grid")
    sites = []
    for letter in "ABCDEFGH"[:bsps]:
        busbar = _bsp(net, rng, gsp, letter, shifts[33])
        own = [_primary(net, rng, busbar, f"{letter}{k + 1}", shifts[11]) for k in range(primaries)]
        if meshed and primaries > 1:
            _line(net, rng, own[0][0], own[1][0])
        sites += own
    if open_points and len(sites) > 1:
        _open_points(net, rng, sites)
    if generation:
        _generation(net, rng, sites)
    return net


def _bsp(net, rng, gsp, name, shift_degree):
    hv, lv = (pp.create_bus(net, kv, name=f"{name} {kv}") for kv in (132, 33))
    for _ in range(2):
        _line(net, rng, gsp, hv)
    _transformers(net, rng, hv, lv, 2, rng.choice([45.0, 60.0]), shift_degree)
    return lv


def _primary(net, rng, busbar, name, shift_degree):
    hv, lv = (pp.create_bus(net, kv, name=f"{name} {kv}") for kv in (33, 11))
    for _ in range(rng.choice([1, 2, 2])):
        _line(net, rng, busbar, hv)
    _transformers(net, rng, hv, lv, rng.choice([1, 2, 2]), rng.choice([12.0, 15.0, 20.0]), shift_degree)
    for k in range(rng.integers(1, 3)):
        _load(net, rng, lv, f"{name} load {k + 1}")
    if rng.random() < 0.3:
        pp.create_shunt(net, lv, q_mvar=-rng.uniform(0.5, 2.0), name=f"{name} capacitor")
    return hv, lv


def _line(net, rng, start, end):
    kv = net.bus.vn_kv.at[start]
    return pp.create_line_from_parameters(
        net,
        start,
        end,
        length_km=rng.uniform(*{132: (5, 25), 33: (2, 10), 11: (1, 3)}[kv]),
        r_ohm_per_km=rng.uniform(0.08, 0.2),
        x_ohm_per_km=rng.uniform(0.12, 0.38),
        c_nf_per_km=rng.choice([10.0, 200.0]),
        max_i_ka=rng.uniform(0.25, 0.5),
        name=f"L{len(net.line) + 1} {net.bus.name.at[start]} to {net.bus.name.at[end]}",
    )


def _transformers(net, rng, hv, lv, count, sn_mva, shift_degree):
    steps = int(rng.integers(5, 10))
    shared = {
        "tap_side": str(rng.choice(["hv", "hv", "lv"])),
        "tap_step_percent": rng.choice([1.25, 1.67, -1.25]),
        "target_vm_pu": rng.uniform(0.99, 1.03),
    }
    for k in range(count):
        pp.create_transformer_from_parameters(
            net,
            hv,
            lv,
            sn_mva=sn_mva,
            vn_hv_kv=net.bus.vn_kv.at[hv],
            vn_lv_kv=net.bus.vn_kv.at[lv],
            vkr_percent=rng.uniform(0.3, 0.8),
            vk_percent=rng.uniform(11, 15),
            pfe_kw=0.6 * sn_mva,
            i0_percent=0.1,
            shift_degree=shift_degree,
            tap_neutral=0,
            tap_pos=0,
            tap_min=-steps,
            tap_max=steps,
            tap_changer_type="Ratio",
            name=f"{net.bus.name.at[lv]} T{k + 1}",
            **shared,
        )


def _load(net, rng, bus, name):
    p_mw = rng.uniform(2.5, 6.0)
    columns = ("const_z_p_percent", "const_i_p_percent", "const_z_q_percent", "const_i_q_percent")
    shares = dict(zip(columns, rng.uniform(0, 50, 4), strict=True)) if rng.random() < 0.4 else {}
    q_mvar = p_mw * rng.uniform(0.1, 0.4)
    pp.create_load(net, bus, p_mw, q_mvar, scaling=rng.choice([1.0, 0.9]), name=name, **shares)


def _open_points(net, rng, sites):
    """A line between two primaries that is open at one end, at 33 kV and sometimes at 11 kV too."""
    for side in (0, 1) if rng.random() < 0.5 else (0,):
        start, end = sites[0][side], sites[-1][side]
        line = _line(net, rng, start, end)
        pp.create_switch(net, end, line, "l", closed=False, name=f"Open point {side + 1}")


def _generation(net, rng, sites):
    for k, (hv, lv) in enumerate(sites):
        kind, p_mw, f_factor = rng.random(), rng.uniform(1, 8), rng.choice([0.0, 0.3, 0.8])
        if kind < 0.35:
            pp.create_sgen(net, lv, p_mw, 0.1 * p_mw, f_factor=f_factor, name=f"Wind {k + 1}")
        elif kind < 0.6:
            limits = {"min_q_mvar": -0.5 * p_mw, "max_q_mvar": 0.5 * p_mw}
            vm_pu = rng.uniform(0.99, 1.02)
            pp.create_gen(net, hv, p_mw, vm_pu, f_factor=f_factor, name=f"CHP {k + 1}", **limits)
