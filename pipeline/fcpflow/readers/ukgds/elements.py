"""UKGDS sheets as pandapower elements."""

from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.network.empty import empty_network
from fcpflow.readers.converters import converting
from fcpflow.readers.ukgds.workbook import read_workbook

_STAND_IN_KM = 0.01
_VECTOR_GROUPS = {"YY": "YNyn", "YD": "YNd", "DY": "Dyn", "DD": "Dd"}
_RATINGS = "UKGDS ratings one, two and three are read as the normal, emergency and summer ratings."


def read_ukgds(path: Path) -> tuple[pandapowerNet, list[Note]]:
    book = read_workbook(path)
    sheets = book.sheets
    with converting(path, "a UKGDS workbook"):
        net = empty_network(name=path.stem, sn_mva=book.base_mva, with_types=False)
        buses = sheets["buses"].set_index(sheets["buses"]["BNU"].astype(np.int64))
        buses["BTV"] = buses["BTV"].replace(0.0, 1.0)
        _add_buses(net, buses)
        _add_demand(net, sheets["loads"], sheets["shunts"])
        notes = [
            *_add_generators(net, sheets["generators"], buses),
            *_add_branches(net, sheets["branches"]),
            *_add_transformers(net, sheets["transformers"], buses),
        ]
    return net, [*book.notes, assumption(_RATINGS), *notes]


def _names(letter: str, rows: pd.DataFrame, *symbols: str) -> Any:
    parts = [_labels(rows[symbol]).astype(str) for symbol in symbols[:-1]]
    names = [letter + "-".join(filter(None, row)) for row in zip(*parts, rows[symbols[-1]], strict=True)]
    return np.array(names, dtype=object)


def _labels(numbers: Any) -> Any:
    return np.asarray(numbers).astype(np.int64)


def _kv(net: pandapowerNet, numbers: Any) -> Any:
    return net.bus.vn_kv.loc[_labels(numbers)].to_numpy()


def _given(values: Any) -> Any:
    return np.where(values != 0, values, np.nan)


def _arrays(**columns: Any) -> dict[str, Any]:
    """pandapower would align a series on its own labels."""
    return {name: np.asarray(values) for name, values in columns.items()}


def _notes(*found: tuple[Any, Any, str]) -> list[Note]:
    return [level(f"{text}: {listing(names)}.") for level, names, text in found if len(names)]


def _add_buses(net: pandapowerNet, buses: pd.DataFrame) -> None:
    columns = _arrays(vn_kv=buses.BBV, name=buses.index.astype(str), in_service=buses.BST == 1)
    pp.create_buses(net, len(buses), index=buses.index.to_numpy(), **columns)
    net.bus["description"] = buses.BNA.to_numpy()
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = _given(buses.BVN), _given(buses.BVX)


def _add_demand(net: pandapowerNet, loads: pd.DataFrame, shunts: pd.DataFrame) -> None:
    if len(loads):
        columns = _arrays(p_mw=loads.LPO, q_mvar=loads.LQA, in_service=loads.LST == 1)
        pp.create_loads(net, _labels(loads.LBN), name=_names("D", loads, "LBN", "LID"), **columns)
    for name, row in zip(_names("S", shunts, "SHB", "SHI"), shunts.to_dict("records"), strict=True):
        # The two parts are in parallel, and a positive reactance is a capacitor.
        p_mw, q_mvar = (net.sn_mva / ohms if ohms else 0.0 for ohms in (row["SHR"], -row["SHX"]))
        pp.create_shunt(net, int(row["SHB"]), q_mvar, p_mw, name=name, in_service=row["SHS"] == 1)


def _add_generators(net: pandapowerNet, units: pd.DataFrame, buses: pd.DataFrame) -> list[Note]:
    units = units.assign(name=_names("G", units, "GBN", "GID"), GMB=units.GMB.replace(0.0, net.sn_mva))
    slack = buses[buses.BTY == "SLACK"]
    for bus in slack.to_dict("records"):
        name = "grid" if len(slack) == 1 else f"grid {bus['BNU']:.0f}"
        own = units[bus["BNU"] == units.GBN]
        live = own.empty or bool(own.GST.any())
        fault = _source_fault_data(own[own.GST == 1])
        pp.create_ext_grid(net, int(bus["BNU"]), bus["BTV"], bus["BVA"], name, live, **fault)
    remote = []
    for unit in units[~units.GBN.isin(slack.BNU)].to_dict("records"):
        at = int(unit["GBN"])
        holds = buses.BTY[at] == "PV" and unit["GCB"] >= 0
        _add_generator(net, unit, buses.BTV[at] if holds else None)
        remote += [unit["name"]] if holds and unit["GCB"] not in (0, at) else []
    return _notes((warning, remote, "Generators that control a distant bus hold their own bus instead"))


def _source_fault_data(units: pd.DataFrame) -> dict[str, float]:
    def impedance(r: Any, x: Any) -> complex:
        known = (r != 0) | (x != 0)
        return complex(1 / (units.GMB[known] / (r + 1j * x)[known]).sum()) if known.any() else 0j

    positive, zero = impedance(units.GR1, units.GX1), impedance(units.GR0, units.GX0)  # on 1 MVA
    if not positive.imag:
        return {}
    # pandapower divides by its voltage factor of 1.1, so this gives back the stated impedance.
    data = {"s_sc_max_mva": 1.1 / abs(positive), "rx_max": positive.real / positive.imag}
    if zero.imag:
        data |= {"x0x_max": zero.imag / positive.imag, "r0x0_max": zero.real / zero.imag}
    return data


def _add_generator(net: pandapowerNet, unit: dict[Any, Any], held_pu: float | None) -> None:
    bus, r_pu, x_pu = int(unit["GBN"]), unit["GR1"], unit["GX1"] or np.nan
    common = {"name": unit["name"], "sn_mva": unit["GMB"], "in_service": unit["GST"] == 1}
    common |= {"max_p_mw": unit["GPX"], "r0_pu": unit["GR0"], "x0_pu": unit["GX0"] or np.nan}
    if held_pu is None:
        fault = {"k": 1 / np.hypot(r_pu, x_pu), "rx": r_pu / x_pu, "current_source": bool(np.isnan(x_pu))}
        pp.create_sgen(net, bus, unit["GPO"], unit["GQA"], **common, **fault)
    else:
        kv = net.bus.vn_kv[bus]
        fault = {"vn_kv": kv, "xdss_pu": x_pu, "rdss_ohm": r_pu * kv**2 / unit["GMB"]}
        limits = {"min_q_mvar": unit["GQN"], "max_q_mvar": unit["GQX"]}
        pp.create_gen(net, bus, unit["GPO"], held_pu, **common, **fault, **limits)


def _add_branches(net: pandapowerNet, rows: pd.DataFrame) -> list[Note]:
    rows = rows.assign(name=_names("L", rows, "CFB", "CTB", "CID"))
    level = _kv(net, rows.CFB) == _kv(net, rows.CTB)
    if level.any():
        _add_lines(net, rows[level])
    for row in rows[~level].to_dict("records"):
        ends, z_pu = (int(row["CFB"]), int(row["CTB"])), (row["CR1"], row["CX1"])
        data = {"name": row["name"], "in_service": row["CST"] == 1, "bf_pu": row["CB1"] / 2}
        for suffix, symbol in (("", "CM1"), ("_emergency", "CM2"), ("_summer", "CM3")):
            data[f"rating_mva{suffix}"] = row[symbol] or np.nan
        pp.create_impedance(net, *ends, *z_pu, net.sn_mva, **data)
    return _notes(
        (assumption, rows.name[level & (rows.CLE == 0)], "Branches with no length are 10 m long"),
        (warning, rows.name[~level], "Branches between two voltages are read as plain impedances"),
    )


def _add_lines(net: pandapowerNet, rows: pd.DataFrame) -> None:
    kv, km = _kv(net, rows.CFB), rows.CLE.replace(0.0, _STAND_IN_KM)
    base_ohm = kv**2 / net.sn_mva
    ohm, nf, ka = base_ohm / km, 1e9 / (2 * np.pi * net.f_hz * base_ohm * km), 1 / (np.sqrt(3) * kv)
    columns = _arrays(
        length_km=km,
        r_ohm_per_km=rows.CR1 * ohm,
        x_ohm_per_km=rows.CX1 * ohm,
        c_nf_per_km=rows.CB1 * nf,
        max_i_ka=rows.CM1 * ka,
        name=rows.name,
        in_service=rows.CST == 1,
    )
    pp.create_lines_from_parameters(net, _labels(rows.CFB), _labels(rows.CTB), **columns)
    known = np.where((rows.CR0 != 0) | (rows.CX0 != 0), 1.0, np.nan)
    more = _arrays(
        max_i_ka_emergency=_given(rows.CM2 * ka),
        max_i_ka_summer=_given(rows.CM3 * ka),
        r0_ohm_per_km=rows.CR0 * ohm * known,
        x0_ohm_per_km=rows.CX0 * ohm * known,
        c0_nf_per_km=rows.CB0 * nf * known,
    )
    net.line = net.line.assign(**more)


def _add_transformers(net: pandapowerNet, rows: pd.DataFrame, buses: pd.DataFrame) -> list[Note]:
    if rows.empty:
        return []
    down = _kv(net, rows.TFB) >= _kv(net, rows.TTB)
    hv, lv = _labels(np.where(down, rows.TFB, rows.TTB)), _labels(np.where(down, rows.TTB, rows.TFB))
    mva = rows.TM1.replace(0.0, net.sn_mva)
    percent, lv_ohm = 100 * mva / net.sn_mva, _kv(net, lv) ** 2 / net.sn_mva
    columns = _arrays(
        sn_mva=mva,
        vn_hv_kv=_kv(net, hv),
        vn_lv_kv=_kv(net, lv),
        vkr_percent=rows.TR1 * percent,
        vk_percent=np.copysign(np.hypot(rows.TR1, rows.TX1), rows.TX1) * percent,
        pfe_kw=rows.TIL / 1e3,
        i0_percent=100 * np.hypot(rows.TMC * net.sn_mva, rows.TIL / 1e6) / mva,
        shift_degree=np.where(down, rows.TPS, -rows.TPS),
        name=_names("T", rows, "TFB", "TTB", "TID"),
        in_service=rows.TST == 1,
    )
    pp.create_transformers_from_parameters(net, hv, lv, **columns)
    windings = [code.upper()[:: 1 if forward else -1] for code, forward in zip(rows.TWC, down, strict=True)]
    earth_ohm = np.where([code == "YD" for code in windings], _kv(net, hv) ** 2 / net.sn_mva, lv_ohm)
    more = _arrays(
        unrated=rows.TM1 == 0,
        sn_mva_emergency=_given(rows.TM2),
        sn_mva_summer=_given(rows.TM3),
        vector_group=[_VECTOR_GROUPS.get(code) for code in windings],
        vk0_percent=_given(np.hypot(rows.TR0, rows.TX0) * percent),
        vkr0_percent=rows.TR0 * percent,
        rn_ohm=rows.TRE * earth_ohm,
        xn_ohm=rows.TXE * earth_ohm,
        tap_side=np.where(down, "hv", "lv").astype(object),
    )
    net.trafo = net.trafo.assign(**more, **_tap_range(rows))
    return _set_control(net.trafo, rows, buses)


def _tap_range(rows: pd.DataFrame) -> dict[str, Any]:
    """Positions are whole numbers, and count from the one nearest to a ratio of 1."""
    ranged, start = rows.TTX > rows.TTN, rows.TTR.replace(0.0, 1.0)
    step = np.where(ranged, (rows.TTX - rows.TTN) / (rows.TTP - 1), 0.01)
    lowest = np.round((np.where(ranged, rows.TTN, start) - 1) / step, 9)
    neutral = np.round(lowest) - lowest
    return _arrays(
        tap_changer_type=np.full(len(rows), "Ratio", dtype=object),
        tap_step_percent=np.round(100 * step, 9),
        tap_neutral=neutral,
        tap_min=np.round(lowest),
        tap_max=np.round(lowest) + np.where(ranged, np.round(rows.TTP) - 1, 0),
        tap_pos=np.round(neutral + (start - 1) / step, 9),
    )


def _set_control(trafo: pd.DataFrame, rows: pd.DataFrame, buses: pd.DataFrame) -> list[Note]:
    wanted = ((rows.TCB >= 0) & (rows.TTX > rows.TTN)).to_numpy()
    held = _labels(np.where(rows.TCB > 0, rows.TCB, rows.TTB))
    acts = wanted & ((held == trafo.hv_bus) | (held == trafo.lv_bus)).to_numpy()
    bus = buses.reindex(held)
    outside = ((bus.BVN > 0) & (bus.BVX >= bus.BVN) & ~bus.BTV.between(bus.BVN, bus.BVX)).to_numpy()
    trafo["target_vm_pu"] = np.where(acts, np.where(outside, (bus.BVN + bus.BVX) / 2, bus.BTV), np.nan)
    trafo["regulated_side"] = np.where(held == trafo.hv_bus, "hv", "lv").astype(object)
    trafo["tap_locked"] = ~acts
    return _notes(
        (assumption, trafo.name[acts & outside], "A tap target outside its bus's band moves to the middle"),
        (warning, trafo.name[wanted & ~acts], "Taps that control a distant bus stay at their position"),
    )
