"""The short cable from a transformer to its own breaker."""

import numpy as np
import pandas as pd

from fcpflow.errors import listing, warning
from fcpflow.network.model import Ints
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.layout import Units
from fcpflow.readers.ltds.ratings import ratings
from fcpflow.readers.ltds.wiring import Wiring

TAIL_KM = 0.5
_RATINGS = ("rating", "emergency_rating", "summer_rating")


def fold_tails(wiring: Wiring, occupied: Ints, units: Units, findings: Findings) -> "pd.Series[str]":
    """Make each tail part of its transformer, so that units in parallel hold one busbar together.

    Left apart, each would hold its own terminal against the other across almost no impedance.
    Returns the names of the tails that lower a rating, by their transformer's row.
    """
    rows = wiring.two_winding
    link = _tail_at(wiring, occupied)[rows["lv_bus"]]
    own = rows.index[link >= 0]
    tails = wiring.links.iloc[link[link >= 0]].set_axis(own)
    for column in ("r", "x", "r0"):
        rows.loc[own, column] += tails[column].fillna(0)
    rows.loc[own, "x0"] += tails["x0"].fillna(0) * (rows.loc[own, "x0"] > 0)
    rows[[f"own_{column}" for column in _RATINGS]] = rows[list(_RATINGS)].to_numpy(float)
    limited = _cap_ratings(rows, tails, units)
    rows["tail_km"] = tails["length_km"][limited].reindex(rows.index).astype(float)
    wiring.links.loc[link[link >= 0], "kind"] = "switch"
    findings.assume("Cables from a transformer to its breaker are added to its impedance", tails["name"])
    return tails["name"][limited]


def warn_of_weak_tails(wiring: Wiring, cables: "pd.Series[str]", findings: Findings) -> None:
    """Once the transformers have their names."""
    if len(cables):
        note = warning(
            "These cables lower their transformer's ratings to their own, until a scheme doubles them: "
            f"{listing(dict.fromkeys(cables), 30)}."
        )
        findings.notes.append(note.about("cables", wiring.two_winding.loc[cables.index, "name"]))


def _tail_at(wiring: Wiring, occupied: Ints) -> Ints:
    """[node] the link that is its tail, or -1."""
    links, size = wiring.links, len(wiring.nodes)
    first, second = wiring.ends
    at_breaker = wiring.marked(np.r_[first, second][np.tile(links["kind"].to_numpy() == "breaker", 2)])
    alone = np.bincount(np.r_[first, second, occupied], minlength=size) == 1
    alone &= np.bincount(np.concatenate(wiring.windings), minlength=size) == 1
    short = wiring.is_line & ((links["length_km"] <= TAIL_KM) & (links["x"] >= 0)).to_numpy()
    tail = np.full(size, -1)
    for near, far in ((first, second), (second, first)):
        found = np.flatnonzero(short & alone[near] & at_breaker[far])
        tail[near[found]] = found
    return tail


def _cap_ratings(rows: pd.DataFrame, tails: pd.DataFrame, units: Units) -> "pd.Series[bool]":
    """Returns whether each tail lowered a rating."""
    to_mva = np.sqrt(3) * tails["kv"] / 1000 if units.circuit_rating == "amps" else 1.0
    limited = pd.Series(False, index=tails.index)
    both = zip(_in_force(rows.loc[tails.index]), _in_force(tails), strict=True)
    for column, (unit, cable) in zip(_RATINGS, both, strict=True):
        lower = cable * to_mva < unit
        rows.loc[tails.index[lower], column] = (cable * to_mva)[lower]
        limited |= lower
    return limited


def _in_force(rows: pd.DataFrame) -> list["pd.Series[float]"]:
    normal, emergency, summer = ratings(rows, "", "winter")
    return [normal, emergency.fillna(normal), summer.fillna(emergency).fillna(normal)]
