"""Table 4: switchgear ratings, and the duties that the operator publishes beside them."""

import pandas as pd

from fcpflow.network.busbars import DUTIES
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.loading import Tables
from fcpflow.readers.ltds.wiring import Wiring
from fcpflow.settings.fault_level import FaultLevel


def bus_ratings(wiring: Wiring, tables: Tables, findings: Findings) -> dict[str, "pd.Series[float]"]:
    """A rating and its duty come from one row, so that the two can be compared."""
    rows = tables.rows["fault_levels"]
    rows = rows.assign(bus=wiring.find(rows["node"]))
    findings.warn("Fault ratings at unknown nodes are left out", rows["node"][rows["bus"] < 0])
    rows = rows[rows["bus"] >= 0]
    if rows["bus"].duplicated().any():
        findings.assume(
            "A node with several fault-level rows takes, for each duty, the one with least margin"
        )
    columns: dict[str, pd.Series[float]] = {}
    for duty in DUTIES:
        worst = _least_margin(rows, duty).reindex(wiring.nodes.index)
        columns |= {f"{duty}_rating_ka": worst["rating"], f"published_{duty}_ka": worst["duty"]}
    return columns


def _least_margin(rows: pd.DataFrame, duty: str) -> pd.DataFrame:
    """By bus. A row with no duty takes the highest at its node, so that its rating is not lost."""
    duty_ka, rating_ka, three_phase_ka = (
        rows[column].where(rows[column] > 0)
        for column in (f"{duty}_ka", f"{duty}_rating_ka", f"{duty.removeprefix('single_phase_')}_rating_ka")
    )
    duty_ka = duty_ka.fillna(duty_ka.groupby(rows["bus"]).transform("max"))
    rating_ka = rating_ka.fillna(three_phase_ka.where(duty_ka.notna()))
    pairs = pd.DataFrame({"bus": rows["bus"], "rating": rating_ka, "duty": duty_ka})
    pairs["margin"] = rating_ka * FaultLevel().duty_pct / 100 - duty_ka
    pairs = pairs.sort_values(["margin", "rating", "duty"], ascending=[True, True, False])
    return pairs.drop_duplicates("bus").set_index("bus")
