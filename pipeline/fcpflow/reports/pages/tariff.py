"""The page of `tariff`."""

from fcpflow.reports.pages.shell import render
from fcpflow.results import Tables

PARTS = {
    "marginal_gbp": "Marginal cost",
    "benefit_gbp": "Generation benefit",
    "transmission_exit_gbp": "Transmission exit",
    "upkeep_gbp": "Upkeep",
    "refurbishment_gbp": "Refurbishment",
    "depreciation_gbp": "Depreciation",
    "return_gbp": "Return",
    "administration_gbp": "Administration",
    "reactive_gbp": "Reactive power",
    "adder_gbp": "Adder",
    "cap_gbp": "Cap at the HV tariff",
    "floor_gbp": "Floor at zero",
}


def tariff_page(tables: Tables) -> str:
    rows = {name: table.to_dict("records") for name, table in tables.items()}
    return render(
        "tariff.html", title="Tariffs", data={"figures": {}}, record=tables.record, parts=PARTS, **rows
    )
