"""The columns of the tables that `headroom` and `connect` write. Scripts rely on these names."""

from fcpflow.results.columns import COUNT, FLAG, KV, MONEY, POWER, TEXT, YEARS, Column

_WHEN = {"year": COUNT, "years_ahead": COUNT}
_LIMIT = dict.fromkeys(["limit_kind", "limit_element", "limit_outage"], TEXT)
_LIMIT_DETAIL = dict.fromkeys(
    ["limit_scenario", "limit_switching", "limit_element_name", "limit_outage_name", "limit_switching_name"],
    TEXT,
)
SITE_TABLES: dict[str, dict[str, Column]] = {
    "substations": {
        **dict.fromkeys(["substation", "group", "scenario"], TEXT),
        **_WHEN,
        **dict.fromkeys(["demand_mw", "demand_headroom_mw", "site_headroom_mw"], POWER),
        **_LIMIT,
        **dict.fromkeys(["synchronous_headroom_mva", "inverter_headroom_mva"], POWER),
        "caveats": TEXT,
        "kv": KV,
        "single_outage_headroom_mw": POWER,
        **_LIMIT_DETAIL,
        **{
            f"{kind}_limit_{part}": TEXT
            for kind in ("synchronous", "inverter")
            for part in ("kind", "element", "outage", "element_name", "outage_name")
        },
    },
    "connection": {
        "substation": TEXT,
        "kind": TEXT,
        "mw": POWER,
        **_WHEN,
        "fits": FLAG,
        "headroom_mw": POWER,
        "limit_kind": TEXT,
        "limit_element": TEXT,
        "added_present_cost_gbp": MONEY,
        **dict.fromkeys(["group", "scenario", "limit_outage"], TEXT),
        **_LIMIT_DETAIL,
        **dict.fromkeys(["fits_until_year", "fits_until_years_ahead", "studied_to_years_ahead"], COUNT),
        **dict.fromkeys(["present_cost_without_gbp", "present_cost_with_gbp"], MONEY),
        "caveats": TEXT,
    },
    "connection_years": {
        **_WHEN,
        "headroom_mw": POWER,
        "fits": FLAG,
        **_LIMIT,
        **_LIMIT_DETAIL,
        "caveats": TEXT,
    },
    "connection_schemes": {
        **dict.fromkeys(["group", "change", "scheme", "equipment", "elements", "elements_name"], TEXT),
        "cost_gbp": MONEY,
        **dict.fromkeys(["years_without", "years_with"], YEARS),
        **dict.fromkeys(["year_without", "year_with"], COUNT),
        "added_present_cost_gbp": MONEY,
        "flags": TEXT,
    },
}
