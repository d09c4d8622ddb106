"""The files of a results folder, and the columns of its tables. Scripts rely on these names."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

FORMAT_VERSION = 1
PROGRAM = "fcpflow"
RECORD_FILE = "run.json"
NETWORK_FILE = "input_network.json"
LIMITS_FILE = "limits.json"  # unrounded, with outages as lists, since a name can hold a "+"
BARRIERS_FILE = "generation_limits.json"
VIEWS_FILE = "views.json"  # connections and curves, for the page
PAGE_FILE = "report.html"
WORKBOOK_FILE = "results.xlsx"
PLANS_FILE = "plans.json"  # all that repricing needs
REINFORCED_FOLDER = "reinforced"


class Column(NamedTuple):
    dtype: str
    digits: int = 0


TEXT = Column("object")
FLAG = Column("bool")
COUNT = Column("Int64")
# Fixed digits hide the last bits, which can differ between processes and machines.
POWER = PERCENT = KV = YEARS = Column("float64", 4)
READING = CHARGE = Column("float64", 6)
MONEY = Column("float64", 2)

TABLES: dict[str, dict[str, Column]] = {
    "groups": {
        "group": TEXT,
        "parent": TEXT,
        "kv": KV,
        "demand_mw": POWER,
        "demand_mva": POWER,
        "p2_class": TEXT,
        "capacity_mva": POWER,
        "headroom_mva": POWER,
        "headroom_with_upstream_mva": POWER,
        "limit_kind": TEXT,
        "limit_element": TEXT,
        "limit_outage": TEXT,
        "growth_pct": READING,
        "status": TEXT,
        "limit_scenario": TEXT,
        "limit_years": YEARS,
        "upstream_group": TEXT,
        "upstream_kind": TEXT,
        "upstream_element": TEXT,
        "upstream_outage": TEXT,
        "swept_to_pct": PERCENT,
        "unsolved_cases": COUNT,
        "unwatched_branches": COUNT,
        "spend_in_horizon_gbp": MONEY,
        "secure_to_mva": POWER,
        "reinforced_network": TEXT,
    },
    "limits": {
        "group": TEXT,
        "scenario": TEXT,
        "kind": TEXT,
        "element": TEXT,
        "outage": TEXT,
        "trigger_pct": PERCENT,
        "exact_pct": PERCENT,
        "value": READING,
        "limit": READING,
        "verified": FLAG,
        "switching": TEXT,
    },
    "assets": {
        "group": TEXT,
        "element": TEXT,
        "rating_mva": POWER,
        "intact_loading_pct": PERCENT,
        "worst_loading_pct": PERCENT,
        "worst_outage": TEXT,
        "watched": FLAG,
    },
    "reinforcements": {
        "group": TEXT,
        "order": COUNT,
        "scheme": TEXT,
        "elements": TEXT,
        "trigger_mva": POWER,
        "added_headroom_mva": POWER,
        "cost_gbp": MONEY,
        "priced": FLAG,
        "years": YEARS,
        "flags": TEXT,
        "equipment": TEXT,
        "limit_scenario": TEXT,
        "limit_kind": TEXT,
        "limit_element": TEXT,
        "limit_outage": TEXT,
        "priced_cost_gbp": MONEY,
        "in_horizon": FLAG,
        "charge_gbp_per_kva_year": CHARGE,
    },
    "charges": {
        "group": TEXT,
        "method": TEXT,
        "side": TEXT,
        "period": TEXT,
        "charge_gbp_per_kva_year": CHARGE,
        "with_upstream_gbp_per_kva_year": CHARGE,
        "flags": TEXT,
        "at_least_gbp_per_kva_year": CHARGE,
        "cost_gbp_per_kva_year": CHARGE,
        "benefit_gbp_per_kva_year": CHARGE,
        **dict.fromkeys(
            ["switchgear_132kv", "circuits_132kv", "transformers", "switchgear_33kv", "network_33kv"], CHARGE
        ),
    },
    "generation": {
        "group": TEXT,
        "busbar": TEXT,
        "headroom_mva": POWER,
        "limit_kind": TEXT,
        "limit_element": TEXT,
        "test_size_mva": POWER,
        "cost_gbp": MONEY,
        "reinforced_headroom_mva": POWER,
        "limit_outage": TEXT,
        "inverter_headroom_mva": POWER,
        "inverter_limit_kind": TEXT,
        "inverter_limit_element": TEXT,
        "inverter_limit_outage": TEXT,
        "sought_to_mva": POWER,
        "schemes": TEXT,
        "flags": TEXT,
    },
    "fault_levels": {
        "group": TEXT,
        "busbar": TEXT,
        **dict.fromkeys(["make_ka", "break_ka", "make_rating_ka", "break_rating_ka"], POWER),
        **dict.fromkeys(["single_phase_make_ka", "single_phase_break_ka"], POWER),
        "duty_pct": PERCENT,
        "status": TEXT,
        "default_rating": FLAG,
    },
    "lost_supply": {
        "group": TEXT,
        "outage": TEXT,
        "cut_off_mw": POWER,
        "switching": TEXT,
        "lost_mw": POWER,
        "transfer_mw": POWER,
        "relies_on_transfers": FLAG,
    },
    "unsolved": {"group": TEXT, "scenario": TEXT, "outage": TEXT, "from_pct": PERCENT, "owners": TEXT},
    "options": {
        "group": TEXT,
        "order": COUNT,
        "scheme": TEXT,
        "equipment": TEXT,
        "cost_gbp": MONEY,
        "reason": TEXT,
    },
    "scheme_costs": {
        "group": TEXT,
        "order": COUNT,
        "asset_class": TEXT,
        "kv": KV,
        "cost_gbp": MONEY,
        "priced": FLAG,
    },
}

_CHARGES = {"charge_gbp_per_kva_year": CHARGE, "with_upstream_gbp_per_kva_year": CHARGE}
# Written by the commands that need no load flow.
DERIVED_TABLES: dict[str, dict[str, Column]] = {
    "methods": {
        "group": TEXT,
        "method": TEXT,
        **_CHARGES,
        "cost_pv_gbp": MONEY,
        "revenue_pv_gbp": MONEY,
        "recovered_pct": PERCENT,
        "flags": TEXT,
    },
    "node_charges": {"group": TEXT, "bus": TEXT, **_CHARGES, "flags": TEXT},
    "incremental": {
        "group": TEXT,
        "measure": TEXT,
        "stage": COUNT,
        "first_year": COUNT,
        "last_year": COUNT,
        "cost_gbp_per_kva": CHARGE,
        "flags": TEXT,
    },
    "edcm_911": {
        "location": TEXT,
        "level": COUNT,
        "parent": TEXT,
        "charge_1_gbp_per_kva_year": CHARGE,
        "unused_1": TEXT,
        **dict.fromkeys(["load_kw", "load_kvar", "generation_kw", "generation_kvar"], POWER),
        **dict.fromkeys(["unused_2", "unused_3", "unused_4", "unused_5"], TEXT),
    },
    "sensitivity": {
        "group": TEXT,
        "vary": TEXT,
        "scenario": TEXT,
        "value": READING,
        "growth_pct": READING,
        "trigger_years": YEARS,
        "spend_in_horizon_gbp": MONEY,
        **_CHARGES,
        "at_least_gbp_per_kva_year": CHARGE,
        "flags": TEXT,
    },
    "monte_carlo": {
        "group": TEXT,
        "growth_pct": READING,
        "chance_pct": PERCENT,
        **{f"trigger_years_p{percent}": YEARS for percent in (10, 50, 90)},
        **{f"{name}_p{percent}": CHARGE for name in ("charge", "with_upstream") for percent in (10, 50, 90)},
        "beyond_sweep_pct": PERCENT,
        "flags": TEXT,
    },
    "entry": {
        "group": TEXT,
        "order": COUNT,
        "scheme": TEXT,
        "trigger_mva": POWER,
        "cost_gbp": MONEY,
        "entry_growth_pct": PERCENT,
        "flags": TEXT,
    },
    "headroom": {
        "group": TEXT,
        "scenario": TEXT,
        "year": COUNT,
        "demand_mva": POWER,
        "headroom_mva": POWER,
        "at_least_mva": POWER,
        "flags": TEXT,
    },
}


def _compared(**columns: Column) -> dict[str, Column]:
    """Each as it was and as it is, and for a figure the difference."""
    return {
        f"{side}_{name}": column
        for name, column in columns.items()
        for side in ("old", "new", "change")
        if side != "change" or column.digits
    }


DERIVED_TABLES |= {
    "group_changes": {
        **dict.fromkeys(["group", "change"], TEXT),
        **_compared(status=TEXT, demand_mva=POWER, headroom_mva=POWER, headroom_with_upstream_mva=POWER),
        **_compared(first_limit=TEXT, limit_years=YEARS, spend_in_horizon_gbp=MONEY, parent=TEXT),
    },
    "limit_changes": {
        **dict.fromkeys(["group", "change", "scenario", "kind", "element"], TEXT),
        **_compared(exact_pct=PERCENT, trigger_pct=PERCENT, outage=TEXT),
    },
    "scheme_changes": {
        **dict.fromkeys(["group", "change", "scheme", "elements"], TEXT),
        **_compared(equipment=TEXT, trigger_mva=POWER, years=YEARS, cost_gbp=MONEY, flags=TEXT),
    },
    "charge_changes": {
        **dict.fromkeys(["group", "change", "side", "period"], TEXT),
        **_compared(method=TEXT, **_CHARGES, flags=TEXT),
    },
    "generation_changes": {
        **dict.fromkeys(["group", "change"], TEXT),
        **_compared(headroom_mva=POWER, first_limit=TEXT, inverter_headroom_mva=POWER),
        **_compared(inverter_first_limit=TEXT, cost_gbp=MONEY, flags=TEXT),
    },
    "setting_changes": dict.fromkeys(["kind", "key", "old", "new"], TEXT),
}
_BILL_PARTS = (
    "marginal",
    "benefit",
    "transmission_exit",
    "upkeep",
    "refurbishment",
    "depreciation",
    "return",
    "administration",
    "reactive",
    "adder",
    "cap",
    "floor",
)
DERIVED_TABLES |= {
    "tariffs": {
        "customer": TEXT,
        "side": TEXT,
        "revenue_gbp": MONEY,
        "kind": TEXT,
        "level": TEXT,
        "customers": COUNT,
        "charged_kva": POWER,
        "fixed_gbp_per_customer": POWER,
        "rate_gbp_per_kva_year": CHARGE,
        "unit_p_per_kwh": POWER,
        "reactive_p_per_kvarh": POWER,
        **{f"{part}_gbp": MONEY for part in _BILL_PARTS},
    },
    "levels": {
        "level": TEXT,
        "period": TEXT,
        "marginal_gbp_per_kva_year": CHARGE,
        "adder_gbp_per_kva_year": CHARGE,
    },
    "revenue": {
        "side": TEXT,
        **dict.fromkeys(["allowed_gbp", "yardstick_gbp", "revenue_gbp", "unrecovered_gbp"], MONEY),
        "adder_gbp_per_kva_year": CHARGE,
    },
    "local_charges": {
        "generator": TEXT,
        "method": TEXT,
        "km": POWER,
        "charge_gbp_per_kw": CHARGE,
        "revenue_gbp": MONEY,
        "flags": TEXT,
    },
}
COLUMNS = TABLES | DERIVED_TABLES


def table_file(name: str) -> str:
    return f"{name}.csv"


def is_result_name(name: object) -> bool:
    """Whether a name read from a results folder is one that could only lie inside it."""
    plain = r"[A-Za-z0-9][A-Za-z0-9_-]*"
    return isinstance(name, str) and re.fullmatch(rf"({plain}/)?{plain}\.[a-z]+", name) is not None


def make_table(name: str, rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Rows as a table with the columns, types and digits of the format. Absent cells are empty."""
    rows = list(rows)
    return pd.DataFrame(
        {key: _series([row.get(key) for row in rows], column) for key, column in COLUMNS[name].items()}
    )


def _series(values: list[Any], column: Column) -> "pd.Series[Any]":
    if column == TEXT:
        values = [" ".join(value) if isinstance(value, tuple) else value or "" for value in values]
    elif column.digits:
        # Adding 0 turns -0.0 into 0.0.
        values = [None if value is None else round(float(value), column.digits) + 0.0 for value in values]
    return pd.Series(values, dtype=column.dtype)
