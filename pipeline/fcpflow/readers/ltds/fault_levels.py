"""Table 4: switchgear ratings, and the duties that the operator publishes beside them."""

import pandas as pd

from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.loading import Tables
from fcpflow.readers.ltds.wiring import Wiring


def bus_ratings(wiring: Wiring, tables: Tables, findings: Findings) -> dict[str, "pd.Series[float]"]:
    """A rating and its duty come from one row, so that the two can be compared."""
    rows = tables.rows["fault_levels"]
    rows = rows.assign(bus=wiring.find(rows["node"]))
    findings.warn("Fault ratings at unknown nodes are left out", rows["node"][rows["bus"] < 0])
    rows = rows[rows["bus"] >= 0]
    if rows["bus"].duplicated().any():
        findings.assume("A node with several fault-level rows takes the one that is nearest its rating")
    columns: dict[str, pd.Series[float]] = {}
    for duty in ("make", "break"):
        rating = rows[f"{duty}_rating_ka"].where(rows[f"{duty}_rating_ka"] > 0)
        pairs = pd.DataFrame({"bus": rows["bus"], "rating": rating, "duty": rows[f"{duty}_ka"]})
        pairs["used"] = pairs["duty"] / pairs["rating"]
        pairs = pairs.sort_values(["used", "rating", "duty"], ascending=[False, True, False])
        worst = pairs.drop_duplicates("bus").set_index("bus").reindex(wiring.nodes.index)
        columns |= {f"{duty}_rating_ka": worst["rating"], f"published_{duty}_ka": worst["duty"]}
    return columns
