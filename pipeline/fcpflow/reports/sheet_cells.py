"""What a freely laid out sheet is made of. Only `Cell.formula` is ever written as a formula."""

from typing import Any, NamedTuple

CHARGE_FORMAT, FIGURE_FORMAT, MONEY_FORMAT = "#,##0.0000", "#,##0.00", "#,##0"


class Cell(NamedTuple):
    value: Any  # of a formula, what a viewer shows that does not recalculate
    number_format: str = "General"
    formula: str = ""  # holds only the program's own text and addresses of cells
    is_input: bool = False


class Line(NamedTuple):
    cells: list[Any]
    style: str = "row"  # or headings; or, across the sheet, title, section, question or prose


class Layout(NamedTuple):
    name: str
    widths: list[int]
    lines: list[Line]


def prose(text: str) -> Line:
    return Line([text], "prose")


def section(text: str) -> list[Line]:
    return [Line([]), Line([text], "section")]
