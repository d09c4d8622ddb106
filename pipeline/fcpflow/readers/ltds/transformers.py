"""Tables 2a and 2b as the columns of pandapower's transformer tables."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.layout import WINDING_PAIRS, WINDINGS, Units
from fcpflow.readers.ltds.ratings import ratings
from fcpflow.settings.ltds import Ltds

_CONNECTIONS = re.compile(r"(yn|y|d|zn|z|a)(1[01]|0?\d)?", re.IGNORECASE)


def two_winding_columns(
    rows: pd.DataFrame, units: Units, settings: Ltds, findings: Findings
) -> dict[str, Any]:
    normal, emergency, summer = ratings(rows, "", settings.season)
    sn_mva = normal.fillna(units.base_mva)
    to_percent = 100 * units.per_mva(units.impedance) * sn_mva
    r = rows["r"].fillna(0)
    x0 = rows["x0"].where(rows["x0"] > 0)
    r0 = rows["r0"].fillna(r).where(x0.notna())
    findings.assume("Transformers with no resistance have none", rows["name"][rows["r"].isna()])
    if (x0.notna() & rows["r0"].isna()).any():
        findings.assume("A transformer's zero-sequence resistance is its positive-sequence one")
    letters, shifts = vector_groups(rows, 1, findings)
    return {
        **{column: rows[column] for column in ("name", "hv_bus", "lv_bus", "circuit")},
        "vn_hv_kv": rows["hv_kv"],
        "vn_lv_kv": rows["lv_kv"],
        "sn_mva": sn_mva,
        "sn_mva_emergency": emergency,
        "sn_mva_summer": summer,
        "reverse_mva": rows["reverse_rating"],
        "unrated": normal.isna(),
        "vk_percent": np.hypot(r, rows["x"]) * to_percent,
        "vkr_percent": r * to_percent,
        "vk0_percent": np.hypot(r0, x0) * to_percent,
        "vkr0_percent": r0 * to_percent,
        "vector_group": letters,
        "earthing": rows["earthing"].str.lower(),
        "shift_degree": shifts[:, 0],
        "parallel": 1,
        "df": 1.0,
        **_taps(rows, units, settings, findings),
        **_behind_weak_tails(rows, settings.season),
    }


def _behind_weak_tails(rows: pd.DataFrame, season: str) -> dict[str, Any]:
    """The ratings that more cables would give back to each unit that its tail holds down."""
    weak = rows["tail_km"].notna()
    columns = ("own_mva", "own_mva_emergency", "own_mva_summer")
    own = {name: mva.where(weak) for name, mva in zip(columns, ratings(rows, "own_", season), strict=True)}
    return own | {"tail_km": rows["tail_km"]} if weak.any() else {}


def three_winding_columns(
    rows: pd.DataFrame, units: Units, settings: Ltds, findings: Findings
) -> dict[str, Any]:
    rows = _by_winding(rows, findings)
    letters, shifts = vector_groups(rows, 2, findings)
    columns: dict[str, Any] = {
        column: rows[column] for column in ("name", "hv_bus", "mv_bus", "lv_bus", "circuit")
    }
    rated = {winding: ratings(rows, f"{winding}_", settings.season) for winding in WINDINGS}
    normal = pd.DataFrame({winding: found[0] for winding, found in rated.items()})
    for winding, (rating, emergency, summer) in rated.items():
        columns[f"vn_{winding}_kv"] = rows[f"{winding}_kv"]
        columns[f"sn_{winding}_mva"] = rating.fillna(normal.max(axis=1)).fillna(units.base_mva)
        columns |= {f"sn_{winding}_mva_emergency": emergency, f"sn_{winding}_mva_summer": summer}
    unrated = normal.isna().all(axis=1)
    findings.warn(
        "A winding with no rating takes the unit's highest",
        rows["name"][normal.isna().any(axis=1) & ~unrated],
    )
    # pandapower names each pair after one winding, and bases it on the smaller of the two.
    for winding, pair in zip(WINDINGS, WINDING_PAIRS, strict=True):
        base_mva = np.minimum(*(columns[f"sn_{side}_mva"] for side in pair.split("_")))
        to_percent = 100 * units.per_mva(units.impedance) * base_mva
        r = rows[f"r_{pair}"].fillna(0)
        findings.assume(
            f"Transformers with no {pair} resistance have none", rows["name"][rows[f"r_{pair}"].isna()]
        )
        columns[f"vk_{winding}_percent"] = np.hypot(r, rows[f"x_{pair}"]) * to_percent
        columns[f"vkr_{winding}_percent"] = r * to_percent
    columns |= {"shift_mv_degree": shifts[:, 0], "shift_lv_degree": shifts[:, 1], "vector_group": letters}
    return columns | {"unrated": unrated} | _taps(rows, units, settings, findings)


def _by_winding(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Spread the figures that are published for the whole unit."""
    twin = rows["mv_kv"] == rows["lv_kv"]
    shares: dict[str, Any] = {"hv": 1.0, "mv": np.where(twin, 0.5, 1.0), "lv": np.where(twin, 0.5, 1.0)}
    spread: dict[str, Any] = {f"r_{pair}": rows["r"] for pair in WINDING_PAIRS} | {
        f"{winding}_{rating}": rows[rating] * share
        for winding, share in shares.items()
        for rating in ("rating", "emergency_rating", "summer_rating")
    }
    one_rating = (rows["rating"] > 0) & rows["lv_rating"].isna()
    findings.assume(
        "A three-winding unit's one resistance applies between each pair of windings",
        rows["name"][rows["r"].notna()],
    )
    findings.assume(
        "A three-winding unit's one rating is its HV winding's, and its two like secondaries have half each",
        rows["name"][one_rating & twin],
    )
    findings.warn(
        "A three-winding unit's one rating is given to every winding, which may flatter the smaller ones",
        rows["name"][one_rating & ~twin],
    )
    return rows.assign(**{column: rows[column].fillna(values) for column, values in spread.items()})


def vector_groups(rows: pd.DataFrame, secondaries: int, findings: Findings) -> tuple[Any, Any]:
    """`Dyn11` is `Dyn`, and a lag of 330 degrees."""
    letters = np.full(len(rows), None, dtype=object)
    shifts = np.full((len(rows), secondaries), np.nan)
    for row, text in enumerate(rows["vector_group"]):
        found = _CONNECTIONS.findall(text)
        if len(found) > secondaries and not _CONNECTIONS.sub("", text).strip(" /,+-"):
            kinds, clocks = zip(*found[: secondaries + 1], strict=True)
            letters[row] = kinds[0].upper() + "".join(kinds[1:]).lower()
            shifts[row] = [30 * int(clock) if clock else np.nan for clock in clocks[1:]]
    findings.assume(
        "With no readable vector group, there is no phase shift", rows["name"][np.isnan(shifts).any(axis=1)]
    )
    return letters, np.nan_to_num(shifts)


def _taps(rows: pd.DataFrame, units: Units, settings: Ltds, findings: Findings) -> dict[str, Any]:
    """Taps are on the HV winding, so the negative ones raise the secondary voltage."""
    offset = 100 if units.tap_limits == "percent_of_nominal" else 0
    in_steps = (settings.tap_limits or units.tap_limits) == "steps" and not offset
    step_pct = settings.tap_step_pct if in_steps else 1.0
    low, high = rows["tap_min"] - offset, rows["tap_max"] - offset
    tapped = high > low
    beyond = tapped & (np.maximum(-low, high) * step_pct > 50)
    for source, row in zip(rows["source"][beyond], rows["row"][beyond], strict=True):
        findings.faults.append(f"{source}: row {row}: its taps go beyond 50%; check the units of tap_limits")
    meaning = f"steps of {step_pct:g}%" if in_steps else "percent, in steps of 1%,"
    if tapped.any():
        findings.assume(f"Tap limits are {meaning} on the HV winding" + " (ltds.tap_limits)" * (not offset))
    findings.assume("Transformers with no tap range have a fixed ratio", rows["name"][~tapped])
    return {
        "tap_min": low.where(tapped),
        "tap_max": high.where(tapped),
        "tap_neutral": np.where(tapped, 0.0, np.nan),
        "tap_pos": np.clip(0.0, low, high).where(tapped),
        "tap_step_percent": np.where(tapped, step_pct, np.nan),
        "tap_side": np.where(tapped, "hv", np.array(None)),
        "tap_changer_type": np.where(tapped, "Ratio", np.array(None)),
        "pfe_kw": 0.0,
        "i0_percent": 0.0,
    }
