"""Know a table by its headers, and say how a sheet differs from the table that it most resembles."""

from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from fcpflow.errors import listing
from fcpflow.readers.ltds.layout import FIELDS, Layout
from fcpflow.readers.tables import Sheet, header_key

_TITLE_ROWS = 50
_MOST_HEADERS = 200


class Likeness(NamedTuple):
    shared: int  # how many of the table's headers the sheet has
    kind: str
    cells: list[str]

    @property
    def is_plain(self) -> bool:
        """Whether the sheet can hardly be anything else."""
        return self.shared >= max(6, 0.6 * sum(map(bool, self.cells)))


def is_header(cells: list[str], kind: str, layout: Layout) -> bool:
    # A demand table may be headed by years, which look like any row of numbers.
    places = ("nodes", "substation") if kind == "demand" else FIELDS[kind].marks[:1]
    return any(layout.found(kind, field, cells) for field in places) and all(
        layout.found(kind, field, cells) for field in FIELDS[kind].marks
    )


def kind_of(sheet: Sheet, layout: Layout) -> str | None:
    top = sheet.rows[:_TITLE_ROWS]
    return next((kind for row in top for kind in FIELDS if is_header(row, kind, layout)), None)


def likeness(sheet: Sheet, layout: Layout) -> Likeness:
    """The header is taken to be the first row that is about as full as any."""
    top = sheet.rows[:_TITLE_ROWS]
    fullest = max(sum(map(bool, row)) for row in top)
    cells = next(row for row in top if sum(map(bool, row)) >= 0.8 * fullest)[:_MOST_HEADERS]
    found = [
        Likeness(len({h for field in headers for h in layout.found(kind, field, cells)[:1]}), kind, cells)
        for kind in FIELDS
        if (headers := layout.headers(kind))
    ]
    return max(found, key=lambda one: (one.shared, -len(layout.headers(one.kind))))


def differences(sheet: Sheet, layout: Layout) -> str:
    """Empty if the sheet is like no table."""
    shared, kind, cells = likeness(sheet, layout)
    if shared < 2:
        return ""
    found = {header: layout.found(kind, field, cells) for field, header in layout.headers(kind).items()}
    used = {cell for own in found.values() for cell in own}
    spare = [cell for cell in cells if cell and cell not in used]
    needed = {layout.headers(kind)[field] for field in FIELDS[kind].needed}
    absent = sorted((header for header, own in found.items() if not own), key=lambda one: one not in needed)
    lacking = listing((with_nearest(header, spare) for header in absent), 40)
    return (
        f"{Path(sheet.source).name} is nearest to the {kind.replace('_', '-')} table of the {layout.name} "
        f"layout, but lacks {lacking or 'a header row near its top'}"
        + f"; its other headers are {listing(map(repr, spare), 40)}"
        * bool(spare)
    )


def with_nearest(header: str, spare: list[str]) -> str:
    keys = {header_key(cell): cell for cell in spare}
    near = get_close_matches(header_key(header), keys, n=1)
    return f"'{header}'" + (f" (it has '{keys[near[0]]}')" if near else "")
