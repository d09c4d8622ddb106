"""A seeded, invented licence area: 128 groups and about 4,000 buses, with one large meshed supply area."""

from collections import defaultdict

import numpy as np
import pandapower as pp

# BSPs under each GSP. The first GSP's are also joined in a 132 kV ring.
WHOLE = (17, *[7] * 5, *[6] * 10)
PRIMARIES = 10
TAPS = {
    "tap_side": "hv",
    "tap_neutral": 0,
    "tap_pos": 0,
    "tap_min": -10,
    "tap_max": 6,
    "tap_step_percent": 1.67,
}


class Draft:
    """Rows are gathered first, since pandapower is slow to add them one at a time."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.rows = defaultdict(list)

    def add(self, table, **row):
        self.rows[table].append(row)
        return len(self.rows[table]) - 1

    def bus(self, name, kv, break_ka=np.nan):
        return self.add("bus", name=f"{name} {kv} kV", vn_kv=kv, break_rating_ka=break_ka)

    def line(self, name, start, end, km, max_i_ka):
        r_ohm, x_ohm = 0.055 / max_i_ka, 0.3
        impedance = {"r_ohm_per_km": r_ohm, "x_ohm_per_km": x_ohm, "c_nf_per_km": 10.0}
        self.add(
            "line", name=name, from_buses=start, to_buses=end, length_km=km, max_i_ka=max_i_ka, **impedance
        )

    def transformer(self, name, hv, lv, sn_mva, vk_percent):
        kv = {f"vn_{side}_kv": self.rows["bus"][bus]["vn_kv"] for side, bus in (("hv", hv), ("lv", lv))}
        losses = {"vkr_percent": 0.5, "pfe_kw": 0.0, "i0_percent": 0.0}
        control = {**TAPS, "tap_changer_type": "Ratio", "target_vm_pu": 1.0}
        plate = {"sn_mva": sn_mva, "vk_percent": vk_percent, **kv, **losses, **control}
        self.add("trafo", name=name, hv_buses=hv, lv_buses=lv, **plate)

    def columns(self, table):
        return {key: [row[key] for row in self.rows[table]] for key in self.rows[table][0]}


def licence_area(bsps=WHOLE, seed=1, ring_above=10):
    draft = Draft(seed)
    for number, count in enumerate(bsps, start=1):
        _gsp(draft, f"G{number}", count, ring=count > ring_above)
    net = pp.create_empty_network(name="Invented licence area")
    pp.create_buses(net, len(draft.rows["bus"]), **draft.columns("bus"))
    pp.create_lines_from_parameters(net, **draft.columns("line"))
    pp.create_transformers_from_parameters(net, **draft.columns("trafo"))
    pp.create_loads(net, **draft.columns("load"))
    pp.create_sgens(net, **draft.columns("sgen"))
    for row in draft.rows["source"]:
        pp.create_ext_grid(net, s_sc_max_mva=15_000, rx_max=0.07, **row)
    return net


def _gsp(draft, name, bsps, ring):
    grid, busbar = draft.bus(name, 400), draft.bus(name, 132, 40.0)
    draft.add("source", bus=grid)
    for unit in range(2 + -(-bsps // 5)):
        draft.transformer(f"{name} SGT{unit + 1}", grid, busbar, 240.0, 20.0)
    yards = [_bsp(draft, f"{name} B{number + 1}", busbar) for number in range(bsps)]
    for number, yard in enumerate(yards if ring else ()):
        draft.line(f"{name} ring {number + 1}", yard, yards[number - 1], draft.rng.uniform(8, 20), 0.5)


def _bsp(draft, name, gsp):
    yard, busbar = draft.bus(name, 132, 31.5), draft.bus(name, 33, 25.0)
    km = draft.rng.uniform(4, 20)
    for leg in "AB":
        draft.line(f"{name} line {leg}", gsp, yard, km, 0.5)
        draft.transformer(f"{name} GT{leg}", yard, busbar, 60.0, 15.0)
    for number in range(PRIMARIES + draft.rng.integers(0, 3)):
        _primary(draft, f"{name} P{number + 1}", busbar)
    draft.add("sgen", buses=busbar, p_mw=draft.rng.uniform(2, 30), name=f"{name} solar", type="PV")
    return yard


def _primary(draft, name, bsp):
    busbar, km = draft.bus(name, 11, 13.1), draft.rng.uniform(1, 9)
    for leg in "AB":
        end = draft.bus(f"{name}{leg}", 33)
        draft.line(f"{name} feeder {leg}", bsp, end, km, 0.3)
        draft.transformer(f"{name} T{leg}", end, busbar, 10.0, 10.0)
    p_mw = draft.rng.triangular(1.5, 3.5, 7.5)
    draft.add("load", buses=busbar, p_mw=p_mw, q_mvar=0.25 * p_mw, name=name)
