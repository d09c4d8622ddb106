"""Which published rating applies when."""

from typing import TypeAlias

import pandas as pd

Rating: TypeAlias = "pd.Series[float]"


def ratings(rows: pd.DataFrame, prefix: str, season: str) -> tuple[Rating, Rating, Rating]:
    """Normal, emergency and summer, in the table's units. A rating of 0 is no rating."""
    columns = (rows[f"{prefix}{kind}rating"] for kind in ("", "emergency_", "summer_"))
    normal, emergency, summer = (column.where(column > 0) for column in columns)
    if season == "summer":
        normal, emergency = summer.fillna(normal), emergency.where(summer.isna())
    return normal.fillna(summer).fillna(emergency), emergency, summer
