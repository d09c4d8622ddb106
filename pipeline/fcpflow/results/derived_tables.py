"""The columns of the tables that are made from finished runs. Scripts rely on these names."""

from fcpflow.results.columns import CHARGE, COUNT, MONEY, PERCENT, POWER, READING, TEXT, YEARS, Column

_CHARGES = {"charge_gbp_per_kva_year": CHARGE, "with_upstream_gbp_per_kva_year": CHARGE}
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
        "first_calendar_year": COUNT,
        "last_calendar_year": COUNT,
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
        "trigger_year": COUNT,
    },
    "monte_carlo": {
        "group": TEXT,
        "growth_pct": READING,
        "chance_pct": PERCENT,
        **{f"trigger_years_p{percent}": YEARS for percent in (10, 50, 90)},
        **{f"{name}_p{percent}": CHARGE for name in ("charge", "with_upstream") for percent in (10, 50, 90)},
        "beyond_sweep_pct": PERCENT,
        "flags": TEXT,
        **{f"trigger_year_p{percent}": COUNT for percent in (10, 50, 90)},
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
        "calendar_year": COUNT,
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
        **_compared(caveats=TEXT, first_limit_name=TEXT),
    },
    "limit_changes": {
        **dict.fromkeys(["group", "change", "scenario", "kind", "element"], TEXT),
        **_compared(exact_pct=PERCENT, trigger_pct=PERCENT, outage=TEXT),
        "element_name": TEXT,
        **_compared(outage_name=TEXT, flags=TEXT),
    },
    "scheme_changes": {
        **dict.fromkeys(["group", "change", "scheme", "elements"], TEXT),
        **_compared(equipment=TEXT, trigger_mva=POWER, years=YEARS, cost_gbp=MONEY, flags=TEXT),
        "elements_name": TEXT,
    },
    "charge_changes": {
        **dict.fromkeys(["group", "change", "side", "period"], TEXT),
        **_compared(method=TEXT, **_CHARGES, flags=TEXT),
    },
    "generation_changes": {
        **dict.fromkeys(["group", "change"], TEXT),
        **_compared(headroom_mva=POWER, first_limit=TEXT, inverter_headroom_mva=POWER),
        **_compared(inverter_first_limit=TEXT, cost_gbp=MONEY, flags=TEXT),
        **_compared(first_limit_name=TEXT, inverter_first_limit_name=TEXT),
    },
    "setting_changes": dict.fromkeys(["kind", "key", "old", "new"], TEXT),
    "charge_causes": {
        **dict.fromkeys(["group", "charge"], TEXT),
        **{
            f"{part}_gbp_per_kva_year": CHARGE
            for part in ("old", "new", "change", "demand", "growth", "network", "costs", "settings")
        },
    },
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
