"""Write example.json: a fictional GB distribution area. Run `python networks/build_example.py`.

Two grid supply points (GSPs) feed six bulk supply points (BSPs). Each BSP is sized to show a different
kind of limit. Every place, rating and demand is invented.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandapower as pp
import pandas as pd
from pandapower.auxiliary import pandapowerNet


class Conductor(NamedTuple):
    type: str  # pandapower's "ol" for overhead line, "cs" for cable
    max_i_ka: float
    r_ohm_per_km: float
    x_ohm_per_km: float
    c_nf_per_km: float


class Transformer(NamedTuple):
    vn_hv_kv: float
    vn_lv_kv: float
    sn_mva: float
    vk_percent: float
    vkr_percent: float


class Duty(NamedTuple):
    """What transformers of one tier have in common. Taps are on the HV winding."""

    prefix: str
    tap_min: int
    tap_max: int
    tap_step_percent: float
    target_vm_pu: float
    emergency_share: float  # of the nameplate rating
    summer_share: float


OVERHEAD_132_175 = Conductor("ol", 0.52, 0.157, 0.405, 9.0)
OVERHEAD_132_300 = Conductor("ol", 0.78, 0.091, 0.390, 9.3)
CABLE_132_185 = Conductor("cs", 0.375, 0.128, 0.155, 120)
CABLE_132_300 = Conductor("cs", 0.59, 0.079, 0.145, 140)
OVERHEAD_33_100 = Conductor("ol", 0.35, 0.273, 0.380, 9.6)
OVERHEAD_33_150 = Conductor("ol", 0.45, 0.183, 0.365, 10.0)
OVERHEAD_33_200 = Conductor("ol", 0.57, 0.137, 0.355, 10.3)
CABLE_33_185 = Conductor("cs", 0.45, 0.128, 0.127, 200)
CABLE_33_300 = Conductor("cs", 0.58, 0.080, 0.117, 240)
SUMMER_SHARE = {"ol": 0.8, "cs": 0.9}

SGT_400_240 = Transformer(400, 132, 240, 20, 0.33)
SGT_275_120 = Transformer(275, 132, 120, 15, 0.3)
GT_45 = Transformer(132, 33, 45, 12.5, 0.45)
GT_60 = Transformer(132, 33, 60, 15, 0.45)
GT_90 = Transformer(132, 33, 90, 20, 0.55)
T_7_5 = Transformer(33, 11, 7.5, 8, 0.55)
T_10 = Transformer(33, 11, 10, 10, 0.55)
T_15 = Transformer(33, 11, 15, 13, 0.6)
T_24 = Transformer(33, 11, 24, 19, 0.75)
T_32 = Transformer(33, 11, 32, 24, 0.85)

# By lower voltage. A primary's nameplate is already its emergency rating, as is usual in GB.
DUTIES = {
    132: Duty("SGT", -9, 9, 1.67, 1.03, emergency_share=1.1, summer_share=0.9),
    33: Duty("GT", -12, 6, 1.67, 1.02, emergency_share=1.1, summer_share=0.9),
    11: Duty("T", -12, 4, 1.43, 1.01, emergency_share=1.0, summer_share=0.9),
}

# The F factor is the share of output relied on at peak demand. `k` and `lrc_pu` are fault over rated current.
# pandapower's static generators have no synchronous type; "async" gives the same source behind an impedance.
INVERTER = {"generator_type": "current_source", "current_source": True, "k": 1.2, "rx": 0.1}
MACHINE = {"generator_type": "async", "current_source": False, "lrc_pu": 6.0, "rx": 0.07}
TECHNOLOGIES = {
    "wind": {"f_factor": 0.15, **INVERTER},
    "solar": {"f_factor": 0.0, **INVERTER},
    "CHP": {"f_factor": 0.6, **MACHINE},
    "landfill gas": {"f_factor": 0.5, **MACHINE},
}
GENERATOR_POWER_FACTOR = 0.95  # sets the MVA rating; all run at unity


class Bus(NamedTuple):
    index: int
    place: str


def add_bus(net: pandapowerNet, place: str, kv: float, suffix: str = "") -> Bus:
    return Bus(pp.create_bus(net, kv, name=f"{place} {kv} kV {suffix}".strip()), place)


def add_line(
    net: pandapowerNet, start: Bus, end: Bus, conductor: Conductor, km: float, number: int | str = ""
) -> int:
    return pp.create_line_from_parameters(
        net,
        start.index,
        end.index,
        km,
        name=f"{start.place}-{end.place} {number}".strip(),
        max_i_ka_summer=round(conductor.max_i_ka * SUMMER_SHARE[conductor.type], 3),
        **conductor._asdict(),
    )


def add_open_line(net: pandapowerNet, start: Bus, end: Bus, conductor: Conductor, km: float) -> None:
    """A standby circuit, live from `start` and open at `end`."""
    line = add_line(net, start, end, conductor, km)
    pp.create_switch(net, end.index, line, "l", closed=False, type="CB", name=f"{end.place} open point")


def add_transformers(net: pandapowerNet, place: str, feeds: Sequence[Bus], unit: Transformer) -> Bus:
    """One transformer from each feed, in parallel on a new busbar."""
    busbar = add_bus(net, place, unit.vn_lv_kv)
    duty = DUTIES[unit.vn_lv_kv]
    for number, feed in enumerate(feeds, start=1):
        pp.create_transformer_from_parameters(
            net,
            feed.index,
            busbar.index,
            name=f"{place} {duty.prefix}{number}",
            pfe_kw=round(0.5 * unit.sn_mva, 1),
            i0_percent=0.1,
            tap_changer_type="Ratio",
            tap_side="hv",
            tap_neutral=0,
            tap_pos=0,
            tap_min=duty.tap_min,
            tap_max=duty.tap_max,
            tap_step_percent=duty.tap_step_percent,
            target_vm_pu=duty.target_vm_pu,
            sn_mva_emergency=round(unit.sn_mva * duty.emergency_share, 2),
            sn_mva_summer=round(unit.sn_mva * duty.summer_share, 2),
            **unit._asdict(),
        )
    return busbar


def add_load(
    net: pandapowerNet, bus: Bus, p_mw: float, power_factor: float = 0.97, transfer_mw: float = 0.0
) -> None:
    q_mvar = round(p_mw * math.tan(math.acos(power_factor)), 2)
    pp.create_load(
        net, bus.index, p_mw, q_mvar, name=f"{bus.place} demand", transfer_mw=transfer_mw, hv_share=0.0
    )


def add_generator(net: pandapowerNet, bus: Bus, technology: str, p_mw: float) -> None:
    sn_mva = round(p_mw / GENERATOR_POWER_FACTOR, 1)
    name = f"{bus.place} {technology}"
    pp.create_sgen(
        net, bus.index, p_mw, sn_mva=sn_mva, name=name, type=technology, **TECHNOLOGIES[technology]
    )


def add_gsp(net: pandapowerNet, place: str, unit: Transformer, count: int, infeed_mva: float) -> Bus:
    source = add_bus(net, place, unit.vn_hv_kv)
    pp.create_ext_grid(net, source.index, name=f"{place} grid", s_sc_max_mva=infeed_mva, rx_max=0.07)
    return add_transformers(net, place, [source] * count, unit)


def add_feeders(
    net: pandapowerNet, source: Bus, place: str, conductor: Conductor, km: float, unit: Transformer
) -> Bus:
    """Two transformer feeders. With no breaker between them, each line trips with its transformer."""
    ends = [add_bus(net, place, unit.vn_hv_kv, suffix) for suffix in "AB"]
    for number, end in enumerate(ends, start=1):
        add_line(net, source, end, conductor, km, number)
    return add_transformers(net, place, ends, unit)


def add_spur(net: pandapowerNet, source: Bus, place: str, conductor: Conductor, km: float) -> Bus:
    """A 33 kV busbar at the end of one circuit."""
    busbar = add_bus(net, place, 33)
    add_line(net, source, busbar, conductor, km)
    return busbar


def add_primary(
    net: pandapowerNet, busbar: Bus, unit: Transformer, p_mw: float, count: int = 2, transfer_mw: float = 0.0
) -> Bus:
    """Transformers on a 33 kV busbar, and their 11 kV demand."""
    board = add_transformers(net, busbar.place, [busbar] * count, unit)
    add_load(net, board, p_mw, transfer_mw=transfer_mw)
    return board


def add_radial_primary(
    net: pandapowerNet, bsp: Bus, place: str, conductor: Conductor, km: float, unit: Transformer, p_mw: float
) -> Bus:
    board = add_feeders(net, bsp, place, conductor, km, unit)
    add_load(net, board, p_mw)
    return board


def add_aldminster(net: pandapowerNet, gsp: Bus) -> None:
    """A fast-growing city on cables. Its old 132 kV pair sets the limit of the GSP above."""
    bsp = add_feeders(net, gsp, "Aldminster", CABLE_132_185, 4.5, GT_90)
    add_radial_primary(net, bsp, "Corn Quay", CABLE_33_185, 1.8, T_32, 21.5)
    add_radial_primary(net, bsp, "Tanners Gate", CABLE_33_300, 2.6, T_24, 18.4)
    add_radial_primary(net, bsp, "Abbey Fields", CABLE_33_185, 3.4, T_24, 14.8)
    infirmary = add_radial_primary(net, bsp, "Infirmary", CABLE_33_185, 2.2, T_24, 15.6)
    add_generator(net, infirmary, "CHP", 4.0)


def add_brackenby(net: pandapowerNet, gsp: Bus) -> None:
    """A town, and three villages on a ring that runs closed."""
    bsp = add_feeders(net, gsp, "Brackenby", OVERHEAD_132_175, 14.0, GT_60)
    add_radial_primary(net, bsp, "Wool Market", CABLE_33_185, 1.5, T_24, 14.6)
    nethercott = add_spur(net, bsp, "Nethercott", OVERHEAD_33_150, 4.2)
    ashmere = add_spur(net, nethercott, "Ashmere", OVERHEAD_33_150, 5.1)
    coldwick = add_spur(net, ashmere, "Coldwick", OVERHEAD_33_150, 3.8)
    add_line(net, bsp, coldwick, OVERHEAD_33_150, 5.6)
    add_primary(net, nethercott, T_15, 8.2)
    add_primary(net, ashmere, T_10, 5.9)
    add_primary(net, coldwick, T_15, 7.1)
    add_generator(net, add_spur(net, ashmere, "Long Acre", CABLE_33_185, 1.2), "solar", 12.0)


def add_corvenham(net: pandapowerNet, gsp: Bus) -> Bus:
    """An industrial area, built for more demand than it now has."""
    bsp = add_feeders(net, gsp, "Corvenham", OVERHEAD_132_300, 9.0, GT_90)
    add_radial_primary(net, bsp, "Foundry Road", CABLE_33_300, 2.1, T_32, 18.9)
    add_radial_primary(net, bsp, "Canal Wharf", CABLE_33_185, 3.0, T_24, 13.7)
    mill = add_feeders(net, bsp, "Paper Mill", CABLE_33_300, 1.4, T_24)
    add_load(net, mill, 16.0, power_factor=0.94)
    add_generator(net, mill, "CHP", 6.0)
    return bsp


def add_dunstow(net: pandapowerNet, gsp: Bus, neighbour: Bus) -> None:
    """A market town that has outgrown one primary. Another has one circuit, and a standby from next door."""
    bsp = add_feeders(net, gsp, "Dunstow", OVERHEAD_132_175, 17.0, GT_45)
    add_radial_primary(net, bsp, "Maltings", CABLE_33_185, 1.6, T_15, 14.7)
    tip = add_radial_primary(net, bsp, "Gorse Pit", OVERHEAD_33_150, 6.3, T_15, 9.8)
    add_generator(net, tip, "landfill gas", 3.0)
    pellow_cross = add_spur(net, bsp, "Pellow Cross", OVERHEAD_33_200, 7.4)
    add_primary(net, pellow_cross, T_24, 13.2)
    add_open_line(net, neighbour, pellow_cross, OVERHEAD_33_200, 8.8)


def add_fellgarth(net: pandapowerNet, gsp: Bus) -> None:
    """Uplands, where long lines run short of voltage before they run short of rating."""
    bsp = add_feeders(net, gsp, "Fellgarth", OVERHEAD_132_175, 26.0, GT_45)
    add_radial_primary(net, bsp, "Drovers Way", OVERHEAD_33_150, 2.4, T_15, 9.6)
    skelder = add_spur(net, bsp, "Skeldergill", OVERHEAD_33_150, 9.5)
    quarry = add_spur(net, skelder, "Raven Quarry", OVERHEAD_33_150, 14.0)
    add_primary(net, skelder, T_10, 5.5)
    add_load(net, quarry, 5.0, power_factor=0.9)
    high_moss = add_spur(net, bsp, "High Moss", OVERHEAD_33_150, 8.0)
    add_primary(net, high_moss, T_7_5, 3.4, count=1, transfer_mw=3.4)
    add_open_line(net, high_moss, skelder, OVERHEAD_33_150, 4.0)
    add_generator(net, add_spur(net, bsp, "Windle Edge", OVERHEAD_33_200, 7.0), "wind", 21.0)


def add_gullhaven(net: pandapowerNet, gsp: Bus) -> None:
    """A port, and a resort on a single circuit that will soon be too large to leave off after a fault."""
    bsp = add_feeders(net, gsp, "Gullhaven", OVERHEAD_132_175, 19.0, GT_60)
    add_radial_primary(net, bsp, "Fish Dock", CABLE_33_185, 1.9, T_24, 14.9)
    add_radial_primary(net, bsp, "Saltings", OVERHEAD_33_150, 5.2, T_15, 11.3)
    sands = add_spur(net, bsp, "Marram Sands", OVERHEAD_33_100, 6.5)
    add_generator(net, add_primary(net, sands, T_24, 10.9), "solar", 5.0)


def build_example() -> pandapowerNet:
    net = pp.create_empty_network(name="fcpflow example (fictional)", f_hz=50, sn_mva=100, add_stdtypes=False)

    # Above 100 MW, so a third transformer keeps supply on with one out for maintenance and one faulted.
    harnwick = add_gsp(net, "Harnwick", SGT_400_240, count=3, infeed_mva=20_000)
    add_aldminster(net, harnwick)
    add_brackenby(net, harnwick)
    corvenham = add_corvenham(net, harnwick)
    add_dunstow(net, harnwick, neighbour=corvenham)
    add_load(net, add_railway_supply(net, harnwick), 18.0, power_factor=0.95)

    westerholm = add_gsp(net, "Westerholm", SGT_275_120, count=2, infeed_mva=9_000)
    add_fellgarth(net, westerholm)
    add_gullhaven(net, westerholm)
    # Accepted but not built, so it counts only towards the size of the test generator.
    pp.create_sgen(
        net,
        net.bus.index[net.bus["name"] == "Corvenham 33 kV"][0],
        32.0,
        name="Corvenham peaking plant",
        in_service=False,
    )
    net.sgen["planned"] = ~net.sgen["in_service"]
    rate_switchgear(net)
    return net


def rate_switchgear(net: pandapowerNet) -> None:
    """At the busbars that transformers feed. The rest are left to the default ratings."""
    fed = net.bus.index.isin(net.trafo["lv_bus"])
    net.bus["break_rating_ka"] = net.bus["vn_kv"].map({132: 31.5, 33: 17.5, 11: 13.1}).where(fed)
    net.bus.loc[net.bus["name"] == "Paper Mill 11 kV", "break_rating_ka"] = 20.0


def add_railway_supply(net: pandapowerNet, gsp: Bus) -> Bus:
    """A customer metered at 132 kV."""
    busbar = add_bus(net, "Railway", 132)
    for number in (1, 2):
        add_line(net, gsp, busbar, CABLE_132_300, 0.8, number)
    return busbar


def write_compact(net: pandapowerNet, path: Path) -> None:
    """Leave out the empty tables, which pandapower puts back on loading."""
    kept = {key: item for key, item in net.items() if not (isinstance(item, pd.DataFrame) and item.empty)}
    path.write_text(pp.to_json(pandapowerNet(kept)) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write_compact(build_example(), Path(__file__).with_name("example.json"))
