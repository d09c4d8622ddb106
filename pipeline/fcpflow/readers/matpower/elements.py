"""Check a MATPOWER case, and put it in the form that pandapower's converter gets right."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pandapower.auxiliary import pandapowerNet
from pandapower.converter.pypower import from_ppc
from pandapower.create import create_sgens
from pandapower.pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, RATE_A, RATE_B, RATE_C, SHIFT, TAP
from pandapower.pypower.idx_bus import BASE_KV, BS, BUS_TYPE, PD
from pandapower.pypower.idx_gen import GEN_STATUS, PG, QG, VG

from fcpflow.errors import InputError, Note, assumption, listing, warning
from fcpflow.readers.converters import converting
from fcpflow.readers.matpower.files import parse_m, parse_mat
from fcpflow.readers.text import decode, read_bytes

_WIDTHS = {"bus": 13, "gen": 10, "branch": 11}
# Fields that are read, or that hold only costs and labels.
_KNOWN = {*_WIDTHS, "baseMVA", "version", "bus_name", "dcline", "gencost", "dclinecost", "areas"}
_CAPABILITY_CURVE, _ANGLE_LIMITS = np.s_[:, 10:16], np.s_[:, 11:13]
_READING = (
    "MATPOWER ratings A, B and C are read as the normal, emergency and summer ratings. "
    "The format has no tap ranges or line lengths, so taps are fixed and each line is 1 km long."
)


def read_matpower(path: Path) -> tuple[pandapowerNet, list[Note]]:
    data = read_bytes(path)
    text = None if path.suffix.lower() == ".mat" else decode(data, path, legacy=True)[0]
    with converting(path, "a MATPOWER case"):
        fields = parse_mat(data) if text is None else parse_m(text)
        net, notes = _convert(_checked(fields))
        return net, [*notes, *_unused(fields)]


def _unused(fields: dict[str, Any]) -> list[Note]:
    gen, branch = (np.array(fields[key], dtype=float, ndmin=2) for key in ("gen", "branch"))
    running, degrees = gen[:, GEN_STATUS] > 0, abs(branch[_ANGLE_LIMITS])
    rows = (
        (running & (gen[:, PG] < 0), "Generators that draw power do not count as demand, in mpc.gen row"),
        (running & gen[_CAPABILITY_CURVE].any(axis=1), "Capability curves are not used, in mpc.gen row"),
        (((degrees > 0) & (degrees < 360)).any(axis=1), "Angle limits are not watched, in mpc.branch row"),
    )
    notes = [warning(f"{text} {listing(np.flatnonzero(bad) + 1)}.") for bad, text in rows if bad.any()]
    if others := [f"mpc.{key}" for key in fields if key not in _KNOWN and not key.startswith("__")]:
        notes.append(assumption(f"These fields are not used: {listing(others)}."))
    return notes


def _checked(fields: dict[str, Any]) -> dict[str, Any]:
    if missing := [key for key in ("baseMVA", *_WIDTHS) if not np.size(fields.get(key, []))]:
        raise InputError(f"has no mpc.{key}" for key in missing)
    case: dict[str, Any] = {key: np.array(fields[key], dtype=float, ndmin=2) for key in _WIDTHS}
    if short := [key for key, width in _WIDTHS.items() if case[key].shape[1] < width]:
        raise InputError(f"mpc.{key} needs {_WIDTHS[key]} columns" for key in short)
    case = {key: case[key][:, :width] for key, width in _WIDTHS.items()}
    case["baseMVA"] = float(np.ravel(fields["baseMVA"])[0])
    faults = list(_faults(case))
    if np.size(links := fields.get("dcline", [])) and np.array(links, ndmin=2)[:, 2].any():
        faults.append("mpc.dcline: DC lines are not supported")
    if faults:
        raise InputError(faults)
    names = [str(name).strip() for name in np.ravel(fields.get("bus_name", []))]
    numbers = [f"{number:.0f}" for number in case["bus"][:, 0]]
    case["bus_name"] = np.array(names if len(names) == len(numbers) else numbers, dtype=object)
    return case


def _faults(case: dict[str, Any]) -> Iterator[str]:
    bus, gen, branch = (case[key] for key in _WIDTHS)
    repeated = np.ones(len(bus), dtype=bool)
    repeated[np.unique(bus[:, 0], return_index=True)[1]] = False
    checks = (
        ("bus", ~np.isfinite(bus[:, :10]).all(axis=1), "a value is not finite"),
        ("bus", repeated | (bus[:, 0] % 1 != 0) | (bus[:, 0] < 0), "needs a whole bus number of its own"),
        ("bus", ~np.isin(bus[:, BUS_TYPE], [1, 2, 3, 4]), "the type must be 1 to 4"),
        ("bus", bus[:, BASE_KV] <= 0, "baseKV must be above 0, since voltage levels decide the groups"),
        ("gen", ~np.isfinite(gen[:, [PG, QG, VG, GEN_STATUS]]).all(axis=1), "a value is not finite"),
        ("gen", ~np.isin(gen[:, 0], bus[:, 0]), "names a bus that is not in mpc.bus"),
        ("branch", ~np.isfinite(np.delete(branch, np.s_[5:8], 1)).all(axis=1), "a value is not finite"),
        ("branch", ~np.isin(branch[:, :2], bus[:, 0]).all(axis=1), "names a bus that is not in mpc.bus"),
        ("branch", ~(branch[:, RATE_A : TAP + 1] >= 0).all(axis=1), "ratings and ratio must be 0 or more"),
    )
    if not 0 < case["baseMVA"] < np.inf:
        yield "mpc.baseMVA must be above 0"
    for key, bad, cause in checks:
        if bad.any():
            yield f"mpc.{key} row {listing(np.flatnonzero(bad) + 1)}: {cause}"


def _convert(case: dict[str, Any]) -> tuple[pandapowerNet, list[Note]]:
    bus, branch = case["bus"], case["branch"]
    order = np.argsort(bus[:, 0])
    ends = order[np.searchsorted(bus[order, 0], branch[:, :2])]
    kv = bus[ends, BASE_KV]
    ratio = np.where(branch[:, TAP] == 0, 1.0, branch[:, TAP])
    is_trafo = (kv[:, 0] != kv[:, 1]) | (ratio != 1) | (branch[:, SHIFT] != 0)
    case["branch_name"] = names = _branch_names(branch, is_trafo)
    ratings = branch[:, [RATE_A, RATE_B, RATE_C]]
    ratings[(ratings == 0) | np.isinf(ratings)] = np.nan

    charged = is_trafo & (branch[:, BR_B] != 0) & (branch[:, BR_STATUS] != 0)
    half_mvar = np.where(charged, branch[:, BR_B] * case["baseMVA"] / 2, 0.0)
    np.add.at(bus[:, BS], ends, np.column_stack([half_mvar / ratio**2, half_mvar]))
    branch[is_trafo, BR_B] = 0.0
    _turn_round(branch, ratio, kv[:, 0] < kv[:, 1])
    # The converter makes a transformer only of a branch whose ratio is not 1. True ratios are set below.
    branch[:, TAP] = np.where(is_trafo, 2.0, 1.0)
    branch[:, RATE_A] = np.nan_to_num(ratings[:, 0], nan=case["baseMVA"])
    case["gen"] = case["gen"][
        np.argsort(case["gen"][:, GEN_STATUS] <= 0, kind="stable")
    ]  # first holds the bus

    # The converter would make all of a negative Pd a generator, whose F factor would scale Qd away too.
    exporting = bus[:, PD] < 0
    export_mw = -bus[exporting, PD]
    bus[exporting, PD] = 0.0

    net = from_ppc(case, f_hz=50)
    for rating, suffix in enumerate(("", "_emergency", "_summer")):
        net.line[f"max_i_ka{suffix}"] = (ratings[:, rating] / (np.sqrt(3) * kv[:, 0]))[~is_trafo]
        if suffix:
            net.trafo[f"sn_mva{suffix}"] = ratings[is_trafo, rating]
    net.trafo["unrated"] = np.isnan(ratings[is_trafo, 0])
    net.trafo["tap_step_percent"] = 100 * np.abs(ratio[is_trafo] - 1)
    net.trafo["tap_pos"] = np.sign(ratio[is_trafo] - 1)
    notes = [assumption(_READING)]
    if exporting.any():
        at = case["bus_name"][exporting]
        create_sgens(net, bus[exporting, 0].astype(np.int64), export_mw, name=[f"{one} export" for one in at])
        notes.append(assumption(f"A negative Pd is a generator, and its Qd a load, at buses: {listing(at)}."))
    if charged.any():
        notes.append(assumption(f"Transformer charging becomes bus shunts: {listing(names[charged])}."))
    return net, notes


def _turn_round(branch: Any, ratio: Any, rows: Any) -> None:
    """The same transformer seen from its other end: the converter takes the ratio to be on the HV side."""
    branch[rows, :2] = branch[rows, 1::-1]
    branch[rows, BR_R : BR_X + 1] *= ratio[rows, None] ** 2
    branch[rows, SHIFT] *= -1
    ratio[rows] = 1 / ratio[rows]


def _branch_names(branch: Any, is_trafo: Any) -> Any:
    counts: dict[str, int] = {}
    names = []
    for (first, second), trafo in zip(branch[:, :2], is_trafo, strict=True):
        stem = f"{'T' if trafo else 'L'}{first:.0f}-{second:.0f}"
        counts[stem] = counts.get(stem, 0) + 1
        names.append(f"{stem}-{counts[stem]}")
    return np.array(names, dtype=object)
