"""The workbook's sheet on which live formulas give the demand charges."""

from collections.abc import Iterator, Mapping
from math import isinf

from fcpflow.pricing.fcp import recovery_per_year
from fcpflow.pricing.workings import Term, Working, total
from fcpflow.reports.explanation import NOT_KNOWN, Workings, group_note, method_note, term_note
from fcpflow.reports.sheet_cells import (
    CHARGE_FORMAT,
    FIGURE_FORMAT,
    MONEY_FORMAT,
    Cell,
    Layout,
    Line,
    prose,
    section,
)
from fcpflow.settings.study import Pricing

NAME = "charge workings"
_NEVER = "never"
_WIDTHS = [32, 46, 15, 15, 15, 15, 15, 15, 70]
_UNIT = "(£/kVA/year)"
_GROUP_HEADINGS = [
    *("Group", "Fed from", "Demand, D (MVA)", "Growth (% a year)", f"Sum of schemes {_UNIT}"),
    *(f"Own charge {_UNIT}", f"Groups above {_UNIT}", f"With upstream {_UNIT}", "Note"),
]
_SCHEME_HEADINGS = [
    *("Group", "Scheme", "Priced cost (£)", "Trigger (MVA)", "Date along the forecast (years)"),
    *("Due in, t (years)", "Scaled cost, A (£)", f"Charge {_UNIT}", "Note as run"),
]
_GUIDE = (
    "Each scheme due within the horizon adds A / D * exp(-2 i t) * i / (1 - exp(-i T)), with D in kVA. "
    "Its date t is ln(trigger / D) / ln(1 + growth), unless the run found it along a forecast: "
    "then growth does not move it.",
    "Blue cells are inputs. Changing them reprices the same schemes, on this sheet only. Faster growth or a "
    "longer horizon may call for schemes that the run did not look for.",
)
# Where `_head` puts them.
_DISCOUNT, _HORIZON, _SCALE, _RECOVERY = "$B$6", "$B$7", "$B$8", "$B$9"
_TITLE = Line(["How the demand charges are worked out"], "title")


def workings_sheet(workings: Workings, pricing: Pricing) -> Layout:
    lines = _fcp_lines(workings, pricing) if pricing.method == "fcp" else _chain_lines(workings, pricing)
    return Layout(NAME, _WIDTHS, lines)


def _fcp_lines(workings: Workings, pricing: Pricing) -> list[Line]:
    head = [*_head(pricing), *section("Groups"), Line(_GROUP_HEADINGS, "headings")]
    between = [*section("Schemes"), Line(_SCHEME_HEADINGS, "headings")]
    group_rows = {name: row for row, name in enumerate(workings, start=len(head) + 1)}
    first_row = len(head) + len(workings) + len(between) + 1
    groups: list[Line] = []
    schemes: list[Line] = []
    for name, working in workings.items():
        start = first_row + len(schemes)
        groups.append(_group(working, group_rows, start))
        for row, term in enumerate(working.terms, start=start):
            schemes.append(_scheme(name, term, row, group_rows[name], pricing))
    return [*head, *groups, *between, *schemes]


def _head(pricing: Pricing) -> list[Line]:
    rate = f"{_DISCOUNT}/100"
    recovery = f"IF({_DISCOUNT}=0,1/{_HORIZON},{rate}/(1-EXP(-{rate}*{_HORIZON})))"
    share = recovery_per_year(pricing.discount_pct / 100, pricing.horizon_years)
    return [
        _TITLE,
        *map(prose, _GUIDE),
        *section("Settings"),
        Line(["Discount rate, i (% a year)", _input(pricing.discount_pct)]),
        Line(["Horizon, T (years)", _input(pricing.horizon_years)]),
        Line(["Cost scale", _input(pricing.cost_scale)]),
        Line(["i / (1 - exp(-i T))", Cell(share, "0.000000", recovery)]),
    ]


def _group(working: Working, rows: Mapping[str, int], first_scheme_row: int) -> Line:
    plan, row = working.plan, rows[working.plan.group]
    [chain] = working.chains.values()
    above = {name: part for name, part in chain.items() if name != plan.group}
    schemes = f"SUM(H{first_scheme_row}:H{first_scheme_row + len(working.terms) - 1})"
    cells = [
        plan.group,
        plan.parent or "",
        _input(plan.demand_mva, CHARGE_FORMAT),
        _input(working.growth_pct, CHARGE_FORMAT),
        None
        if plan.steps is None
        else _charge(working.sum_gbp_per_kva_year, schemes if working.terms else ""),
        _charge(chain[plan.group], "" if chain[plan.group] is None else f"E{row}"),
        _charge(total(above), "" if plan.parent is None else f"H{rows[plan.parent]}"),
        _charge(total(chain), _both(f"F{row}", f"G{row}")),
        group_note(working),
    ]
    return Line(cells)


def _scheme(group: str, term: Term, row: int, group_row: int, pricing: Pricing) -> Line:
    demand, growth, years = f"$C${group_row}", f"$D${group_row}", _NEVER if isinf(term.years) else term.years
    grown = f'IF(OR({growth}<=0,{demand}<=0),"{_NEVER}",LN(D{row}/{demand})/LN(1+{growth}/100))'
    date = f"IF(ISBLANK(E{row}),IF({demand}>=D{row},0,{grown}),E{row})"
    # As in `fcp_charge`, a scheme due at the horizon is inside it however the logarithms round.
    is_charged = f"AND(F{row}<={_HORIZON}+0.000000001,{demand}>=0.000001)"
    fcp = f"G{row}/({demand}*1000)*EXP(-2*{_DISCOUNT}/100*F{row})*{_RECOVERY}"
    cells = [
        group,
        term.name,
        _input(term.step.priced_gbp, MONEY_FORMAT),
        _input(term.trigger_mva, CHARGE_FORMAT),
        _input(years, FIGURE_FORMAT) if term.is_dated else None,
        Cell(years, FIGURE_FORMAT, date),
        Cell(term.step.priced_gbp * pricing.cost_scale, MONEY_FORMAT, f"C{row}*{_SCALE}"),
        _charge(term.charge_gbp_per_kva_year, f"IF(ISNUMBER(F{row}),IF({is_charged},{fcp},0),0)"),
        term_note(term),
    ]
    return Line(cells)


def _chain_lines(workings: Workings, pricing: Pricing) -> list[Line]:
    headings = ["Group", "Fed from", "Period", *_GROUP_HEADINGS[5:8], "", "", "Note"]
    lines = [_TITLE, prose(method_note(pricing.method)), Line([]), Line(headings, "headings")]
    for working in workings.values():
        lines += list(_periods(working, len(lines) + 1))
    return lines


def _periods(working: Working, first_row: int) -> Iterator[Line]:
    plan = working.plan
    for row, (period, chain) in enumerate(working.chains.items(), start=first_row):
        above = total({name: part for name, part in chain.items() if name != plan.group})
        charges = (
            _charge(chain[plan.group]),
            _charge(above),
            _charge(total(chain), _both(f"D{row}", f"E{row}")),
        )
        yield Line([plan.group, plan.parent or "", period, *charges, None, None, group_note(working)])


def _both(own: str, above: str) -> str:
    return f'IF(AND(ISNUMBER({own}),ISNUMBER({above})),{own}+{above},"{NOT_KNOWN}")'


def _charge(value: float | None, formula: str = "") -> Cell:
    return Cell(NOT_KNOWN if value is None else value, CHARGE_FORMAT, formula)


def _input(value: float | str, number_format: str = "General") -> Cell:
    return Cell(value, number_format, is_input=True)
