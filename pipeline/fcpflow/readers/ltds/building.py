"""Fill pandapower's tables, each in one go."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.readers.ltds.demand import power_columns
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.layout import Units
from fcpflow.readers.ltds.ratings import ratings
from fcpflow.readers.ltds.wiring import Wiring

_FREQUENCY_HZ = 50.0
_SHORTEST_KM = 0.001
_TRIP_LINK_PU = 1e-7  # on 1 MVA: 0.001% on 100 MVA, which is just enough not to be merged


def fill(net: pandapowerNet, table: str, columns: dict[str, Any]) -> None:
    """Columns of pandapower's that are not given are blank."""
    given = pd.DataFrame(columns).reset_index(drop=True)
    blanks = {"O": None, "f": np.nan, "b": False}
    standard = {}
    for name, dtype in net[table].dtypes.items():
        default = True if name == "in_service" else blanks.get(dtype.kind, 0)
        standard[name] = pd.Series(
            given[name] if name in given else [default] * len(given),
            dtype=object if dtype.kind == "O" else None,
        ).astype(dtype)
    extra = {name: given[name] for name in given.columns if name not in standard}
    net[table] = pd.DataFrame(standard | extra).set_axis(pd.Index(np.arange(len(given), dtype=np.int64)))


def bus_columns(wiring: Wiring, demand: pd.DataFrame) -> dict[str, Any]:
    nodes = wiring.nodes
    # A BSP's figure is published again for each of its transformers or nodes.
    bsps = demand[demand["summary"]]
    bsps = bsps.assign(kv=nodes["kv"].to_numpy()[bsps["bus"]])
    firm = (
        bsps.drop_duplicates(["gsp", "site", "kv", "firm_capacity"]).groupby("bus")["firm_capacity_mva"].max()
    )
    return {
        "name": nodes["name"],
        "vn_kv": nodes["kv"],
        "type": "b",
        "zone": nodes["gsp"],
        "node": nodes["code"],
        "principal_busbar": nodes["principal_busbar"],
        "firm_capacity_mva": firm.reindex(nodes.index),
    }


def line_columns(wiring: Wiring, units: Units, season: str, findings: Findings) -> dict[str, Any]:
    rows = wiring.links[wiring.is_line]
    length_km = rows["length_km"].fillna(1.0).clip(lower=_SHORTEST_KM)
    findings.assume(
        "Circuits of no length are 1 m long, with their published impedance",
        rows["name"][rows["length_km"] < _SHORTEST_KM],
    )
    findings.warn("Circuits with a blank length are costed as 1 km", rows["name"][rows["length_km"].isna()])
    findings.assume(
        "Circuits with a blank resistance or susceptance have none",
        rows["name"][rows["r"].isna() | rows["b"].isna()],
    )
    ohm_per_km = units.per_mva(units.impedance) * rows["kv"] ** 2 / length_km
    siemens = rows["b"].fillna(0) * units.per_mva(units.impedance) * units.base_mva**2 / rows["kv"] ** 2
    to_ka = 1e-3 if units.circuit_rating == "amps" else 1 / (np.sqrt(3) * rows["kv"])
    normal, emergency, summer = ratings(rows, "", season)
    findings.assume(
        "Circuits with no winter rating take their summer one",
        rows["name"][~(rows["rating"] > 0) & summer.notna() & (season == "winter")],
    )
    return {
        **{column: rows[column] for column in ("name", "from_bus", "to_bus", "circuit")},
        "length_km": length_km,
        "r_ohm_per_km": rows["r"].fillna(0) * ohm_per_km,
        "x_ohm_per_km": rows["x"] * ohm_per_km,
        "c_nf_per_km": siemens / (2 * np.pi * _FREQUENCY_HZ) * 1e9 / length_km,
        "g_us_per_km": 0.0,
        "r0_ohm_per_km": rows["r0"] * ohm_per_km,
        "x0_ohm_per_km": rows["x0"] * ohm_per_km,
        "max_i_ka": normal * to_ka,
        "max_i_ka_emergency": emergency * to_ka,
        "max_i_ka_summer": summer * to_ka,
        "df": 1.0,
        "parallel": 1,
    }


def switch_columns(wiring: Wiring) -> dict[str, Any]:
    rows = wiring.links[~wiring.is_line]
    kv = wiring.nodes["kv"].to_numpy()[rows["from_bus"]]
    return {
        "name": rows["name"],
        "bus": rows["from_bus"],
        "element": rows["to_bus"],
        "et": "b",
        "type": np.where(rows["kind"].isin(["breaker", "coupler"]), "CB", "DS").astype(object),
        "closed": rows["closed"],
        "assumed_open": rows["assumed_open"].eq(True),  # blank for the links added since
        "z_ohm": np.where(rows["kind"] == "trip", _TRIP_LINK_PU * kv**2, 0.0),
        "circuit": np.where(rows["kind"] == "trip", rows["circuit"], ""),
        "notional": rows["kind"] == "trip",
    }


def load_columns(demand: pd.DataFrame) -> dict[str, Any]:
    rows = demand[demand["is_load"]]
    kept = ["name", "bus", *power_columns(rows)[1:], "min_scaling", "coincident_scaling", "firm_capacity_mva"]
    kept += ["demand_year"] * ("demand_year" in rows)
    return {
        **{column: rows[column] for column in kept},
        "p_mw": rows["mw"],
        "q_mvar": rows["mvar"],
        "scaling": 1.0,
        "type": "wye",
        "transfers_unknown": np.ones(len(rows), dtype=bool),
        **{f"const_{kind}_{power}_percent": 0.0 for kind in "zi" for power in "pq"},
    }
