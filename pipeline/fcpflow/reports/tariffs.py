"""The rows of the tariff tables."""

from collections.abc import Iterator
from typing import Any

from fcpflow.settings.tariff import Tariff
from fcpflow.tariffs.g3 import Tariffs
from fcpflow.tariffs.model import LEVELS, Bill
from fcpflow.tariffs.sites import reactive_p_per_kvarh

Row = dict[str, Any]


def tariff_rows(file: Tariff, built: Tariffs) -> dict[str, list[Row]]:
    reactive = reactive_p_per_kvarh(file.site_rules)
    return {
        "tariffs": [_bill_row(bill, reactive) for bill in built.bills],
        "levels": list(_level_rows(built)),
        "revenue": list(_revenue_rows(file, built)),
    }


def _bill_row(bill: Bill, reactive_p: float) -> Row:
    fixed_gbp = bill.parts_gbp.get("administration", 0.0)
    variable_gbp = bill.revenue_gbp - fixed_gbp - bill.parts_gbp.get("reactive", 0.0)
    return {f"{name}_gbp": gbp for name, gbp in bill.parts_gbp.items()} | {
        "customer": bill.customer,
        "side": bill.side,
        "revenue_gbp": bill.revenue_gbp,
        "kind": bill.kind,
        "level": bill.level,
        "customers": bill.count,
        "charged_kva": bill.kva,
        "fixed_gbp_per_customer": fixed_gbp / bill.count if bill.count else None,
        "rate_gbp_per_kva_year": variable_gbp / bill.kva if bill.kva else None,
        "unit_p_per_kwh": variable_gbp / bill.mwh / 10 if bill.mwh else None,
        "reactive_p_per_kvarh": reactive_p if bill.kind == "site" else None,
    }


def _level_rows(built: Tariffs) -> Iterator[Row]:
    for level in LEVELS:
        for position, (period, cost) in enumerate(built.marginal[level].items()):
            adder = None if position else built.adders[level]
            yield {
                "level": level,
                "period": period,
                "marginal_gbp_per_kva_year": cost,
                "adder_gbp_per_kva_year": adder,
            }


def _revenue_rows(file: Tariff, built: Tariffs) -> Iterator[Row]:
    allowed_gbp = {
        "demand": file.allowed_demand_revenue_gbp,
        "generation": file.allowed_generation_revenue_gbp,
    }
    for side, allowed in allowed_gbp.items():
        bills = [bill for bill in built.bills if bill.side == side]
        revenue_gbp = sum(bill.revenue_gbp for bill in bills)
        scaling_gbp = sum(
            bill.parts_gbp.get(name, 0.0) for bill in bills for name in ("adder", "cap", "floor")
        )
        yield {
            "side": side,
            "allowed_gbp": allowed,
            "yardstick_gbp": revenue_gbp - scaling_gbp,
            "revenue_gbp": revenue_gbp,
            "unrecovered_gbp": None if allowed is None else allowed - revenue_gbp,
            "adder_gbp_per_kva_year": built.generation_adder if side == "generation" else None,
        }
