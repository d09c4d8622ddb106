"""Numbers as spreadsheets write them: decimal commas, thousands separators, currency and percent signs."""

import re
from collections.abc import Iterable
from math import isfinite, nan

BLANKS = frozenset(["", "-", "\u2013", "\u2014", "n/a", "#n/a", "na", "not available", "null"])

_ORNAMENTS = str.maketrans({"\u2212": "-", "\u2013": "-", **dict.fromkeys("£$€%")})
_SPACED = re.compile(r"[+-]?\d{1,3}([ \u00a0\u202f'\u2019]\d{3})+([.,]\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}(\{other}\d{{3}})+|\d+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only be using as its decimal point."""
    marks: set[str] = set()
    for cell in cells:
        if "," in cell or ("." not in marks and "." in cell):
            bare = _bare(cell)
            fits = [mark for mark, form in _FORMS.items() if form.fullmatch(bare)]
            marks.update(fits if len(fits) == 1 else ())
    return marks


def is_ambiguous(cell: str) -> bool:
    """Whether it is a little over one with one mark, and a thousand times that with the other."""
    return _EITHER.fullmatch(_bare(cell)) is not None


def parse_number(cell: str, mark: str) -> float:
    """NaN for a blank. Raises ValueError for anything else that is no finite number."""
    if not _FORMS[mark].fullmatch(cell):
        if cell.casefold() in BLANKS:
            return nan
        cell = _bare(cell)
        if not _FORMS[mark].fullmatch(cell):
            raise ValueError(cell)
    value = float(cell.replace(",", "") if mark == "." else cell.replace(".", "").replace(",", "."))
    if not isfinite(value):
        raise ValueError(cell)
    return value


def _bare(cell: str) -> str:
    text = cell.translate(_ORNAMENTS).strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1].strip()
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED.fullmatch(text) else text
