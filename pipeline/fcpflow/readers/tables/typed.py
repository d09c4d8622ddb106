"""A table that a person typed, laid out for the eye: merged cells, units, totals and loose spelling."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from unicodedata import is_normalized

import numpy as np
from numpy.typing import NDArray

from fcpflow.errors import InputError, assumption, listing, warning
from fcpflow.readers.suggest import hint, name_key, plain_name
from fcpflow.readers.tables.archives import gather_sheets
from fcpflow.readers.tables.numbers import BLANKS
from fcpflow.readers.tables.sheets import Sheet
from fcpflow.readers.tables.table import TITLE_ROWS, Table, header_key
from fcpflow.readers.tables.units import agrees, is_unit, unit_of, without_unit

_TOTAL = re.compile(
    r"(?:(.+) )??(?:grand |sub[ -]?|overall )?(?:totals?|sum)(?: ?[:(-]? ?(?:of |for )?(.+?)\)?)??:?"
)
_EVERYTHING = ("", "all", "all groups", "groups", "overall", "demand", "cost", "spend", "mw", "mva", "£")
_MOST_HINTS = 20  # each searches every name


class TypedTable(Table):
    """`columns` are all that the reader knows. Call `tidy` before reading them, and `finish` after."""

    def __init__(self, sheet: Sheet, header_row: int, columns: Sequence[str]) -> None:
        self._filled: set[int] = set()
        super().__init__(sheet, header_row)
        self.units: dict[str, str] = {}  # by header, from a row of units
        self._columns = columns
        self._merged = sheet.merged
        self._read: set[str] = set()

    def alias(self, column: str, others: Iterable[str]) -> None:
        """Read the first of the other headers as this column, if the table lacks it."""
        for other in others:
            if not self.has(column) and self.has(other):
                position = self._keys.index(header_key(other))
                self._keys = [header_key(column) if key == header_key(other) else key for key in self._keys]
                self.assume(f"this column is read as {column}", [f"'{self.headers[position]}'"])

    def tidy(self, labels: Sequence[str], shared: Sequence[str] = (), names: Iterable[str] = ()) -> None:
        """A blank label repeats the one above; a `shared` cell only if merged. `names` are never totals."""
        self._drop_units()
        self._drop_totals(labels, {name_key(name) for name in names})
        self._unmerge([*labels, *shared])
        for column in labels:
            self._fill_down(column)
        if not len(self):
            raise InputError(f"{self.source}: has no rows under its header")

    def finish(self) -> None:
        """Name the columns that nothing read, and raise every fault."""
        spare = {header_key(column): column for column in self._columns if not self.has(column)}
        unused, doubtful = [], False
        for position, (header, key) in enumerate(zip(self.headers, self._keys, strict=True)):
            if header and key not in self._read:
                near = get_close_matches(key, spare, n=1, cutoff=0.55)
                unused.append(f"'{header}'" + (f" (did you mean '{spare[near[0]]}'?)" if near else ""))
                doubtful |= bool(near)
            elif not header and any(any(row[position : position + 1]) for row in self._rows):
                unused.append(f"column {position + 1}, which has no header")
        if unused:
            text = f"{self.source}: these columns are not used: {listing(unused, 40)}."
            self.notes.append(warning(text) if doubtful else assumption(text))
            self.faults += [text] * bool(self.faults and doubtful)  # it may be their cause
        self.check()

    def assume(self, text: str, items: Iterable[str], most: int = 8) -> None:
        if listed := list(dict.fromkeys(items)):
            self.notes.append(assumption(f"{self.source}: {text}: {listing(listed, most)}."))

    def warn(self, text: str, items: Iterable[str]) -> None:
        if listed := list(dict.fromkeys(items)):
            self.notes.append(warning(f"{self.source}: {text}: {listing(listed)}."))

    def numbered(self, rows: Iterable[int]) -> list[str]:
        return [f"row {self.row_numbers[row]}" for row in rows]

    def fault(self, row: int, column: str | None, cause: str) -> None:
        filled = self.row_numbers[row] in self._filled
        super().fault(row, column, cause + " (a blank name here repeats the one above)" * filled)

    def drop(self, rows: Collection[int]) -> None:
        gone = set(rows)
        self.row_numbers = [number for row, number in enumerate(self.row_numbers) if row not in gone]
        self._rows = [cells for row, cells in enumerate(self._rows) if row not in gone]

    def names(self, column: str, known: Iterable[str] | None = None, required: bool = True) -> list[str]:
        """Each name as `known` spells it, or else as most rows do. An unknown one is a fault, and empty."""
        cells = self.texts(column, required)
        counts = Counter(filter(None, cells))
        if known is None:
            commonest: dict[str, str] = {}
            for cell in sorted(counts, key=lambda cell: (-counts[cell], _is_odd(cell))):
                commonest.setdefault(name_key(cell), plain_name(cell))
            known = commonest.values()
        choices = dict.fromkeys(known)
        usual = _spellings(counts, choices)
        unknown = {cell for cell in counts if cell not in usual}
        hints = _MOST_HINTS
        for row, cell in enumerate(cells):
            if cell in unknown:
                unknown.remove(cell)
                hints -= 1
                advice = f"; {hint(cell, choices)}" if hints >= 0 else ""
                kind = "group" if column == "parent" else column
                self.fault(row, column, f"there is no {kind} '{cell}'{advice}")
        respelt = (f"{cell!r} as '{name}'" for cell, name in usual.items() if cell != name)
        self.assume(f"in column '{column}', spaces and letter case are ignored, to read", respelt)
        return [usual.get(cell, "") for cell in cells]

    def numbers(self, column: str, required: bool = False, percent: float = 1.0) -> NDArray[np.float64]:
        if (unit := unit_of(column)) and (position := self._position(column)) is not None:
            changed = []
            for row, cells in enumerate(self._rows):
                if position >= len(cells):
                    continue
                if "%" in cells[position] and unit not in ("pct", "mw"):  # a path in MW may be an index
                    self.fault(row, column, f"'{cells[position]}' is a percentage")
                if (bare := without_unit(cells[position], unit)) != cells[position]:
                    cells[position] = bare
                    changed.append(row)
            self.assume(f"the unit beside a number in column '{column}' is dropped", self.numbered(changed))
            if changed:
                self.__dict__.pop("_marks", None)  # these cells may now settle the decimal mark
        return super().numbers(column, required, percent)

    def _cells(self, column: str) -> list[str]:
        self._read.add(header_key(column))
        return super()._cells(column)

    def _position(self, column: str) -> int | None:
        return self._keys.index(header_key(column)) if self.has(column) else None

    def _drop_units(self) -> None:
        cells = self._rows[0] if self._rows else []
        words = [cell for cell in cells if cell.casefold() not in BLANKS and not is_unit(cell)]
        if not cells or (words and not any(map(is_unit, cells))):
            return
        if any(re.match(r"[-+£(.]*\d", word) for word in words):  # data, with a column for its unit
            return
        for column in filter(unit_of, self._columns):
            position = self._position(column)
            cell = "" if position is None else "".join(cells[position : position + 1])
            if cell.casefold() not in BLANKS and not agrees(cell, unit_of(column)):
                self.fault(0, column, f"the unit '{cell}' is not the header's; convert the figures")
        self.units = dict(zip(self.headers, cells, strict=False))
        self.assume("a row of units is skipped", self.numbered([0]))
        self.drop([0])

    def _drop_totals(self, labels: Sequence[str], names: set[str]) -> None:
        positions = [position for label in labels if (position := self._position(label)) is not None]
        heads = [
            {next(filter(None, row)), *(row[p] for p in positions if p < len(row))} for row in self._rows
        ]
        keys = {cell: name_key(cell) for cell in set().union(*heads)}
        summable = {*keys.values(), *_EVERYTHING}
        totals = {cell for cell, key in keys.items() if key not in names and _is_total(cell, summable)}
        rows = [row for row, cells in enumerate(heads) if not totals.isdisjoint(cells)]
        if len(rows) < len(self):  # otherwise the total is the subject
            self.assume("totals are left out", self.numbered(rows))
            self.drop(rows)

    def _unmerge(self, columns: Sequence[str]) -> None:
        rows = {number - 1: row for row, number in enumerate(self.row_numbers)}
        repeats = {self._position(column) for column in columns}
        known = {self._position(column) for column in self._columns}
        filled = []
        for (top, left), (bottom, _) in self._merged:
            if top in rows and bottom > top and left in known and (cell := self._rows[rows[top]][left]):
                below = [rows[n] for n in range(top + 1, min(bottom + 1, self.row_numbers[-1])) if n in rows]
                if below and left not in repeats:
                    self.fault(rows[top], self.headers[left], "is merged over rows that each need their own")
                for row in below:
                    self._rows[row][left] = cell
                filled += below
        self.assume("a merged cell applies to each of its rows", self.numbered(sorted(filled)))

    def _fill_down(self, column: str) -> None:
        if (position := self._position(column)) is None:
            return
        above, filled = "", []
        for row, cells in enumerate(self._rows):
            if position < len(cells):
                if above and not cells[position]:
                    cells[position] = above
                    filled.append(row)
                above = cells[position]
        self._filled.update(self.row_numbers[row] for row in filled)
        self.assume(f"a blank '{column}' repeats the one above, as a merged cell does", self.numbered(filled))


def _is_total(cell: str, summable: set[str]) -> bool:
    """`Total` and `Alder total` are, but `Total Refinery` is a customer unless there is a `Refinery`."""
    found = _TOTAL.fullmatch(plain_name(cell).casefold()) if len(cell) < 200 else None
    return found is not None and all(name_key(part or "") in summable for part in found.groups())


def _is_odd(name: str) -> bool:
    """Which of two equally common spellings to pass over."""
    return name.isupper() or name.islower() or name.endswith(".") or not is_normalized("NFKC", name)


def _spellings(cells: Iterable[str], known: Mapping[str, None]) -> dict[str, str]:
    """A loose match counts only where it fits one name."""
    alike: dict[str, list[str]] = {}
    for name in known:
        alike.setdefault(name_key(name), []).append(name)
    found = {cell: [cell] if cell in known else alike.get(name_key(cell), []) for cell in cells}
    return {cell: names[0] for cell, names in found.items() if len(names) == 1}


def read_typed(
    path: Path, is_header: Callable[[list[str]], bool], columns: Sequence[str], needs: str
) -> TypedTable:
    """The one table in a file, archive or folder whose header passes the test. `needs` words that test."""
    sheets = gather_sheets(path)
    tables, others = [], []
    for sheet in sheets:
        top = next((n for n, row in enumerate(sheet.rows[:TITLE_ROWS]) if is_header(row)), None)
        if top is not None:
            tables.append(TypedTable(sheet, top, columns))
        elif any(map(any, sheet.rows)):
            others.append(sheet)
    if not tables:
        raise InputError(f"{path}: needs one table with the columns {needs}{_nearest(others, columns)}")
    if len(tables) > 1:
        sources = listing(table.source for table in tables)
        raise InputError(f"{path}: needs one table, but has {len(tables)}: {sources}; join them, or keep one")
    tables[0].assume("no such table is in these, which are skipped", (f"'{one.name}'" for one in others))
    return tables[0]


def _nearest(sheets: list[Sheet], columns: Sequence[str]) -> str:
    keys = {header_key(column) for column in columns}
    rows = [(n, row) for sheet in sheets for n, row in enumerate(sheet.rows[:TITLE_ROWS], 1) if any(row)]
    if not rows:
        return "; it is empty"
    number, row = max(rows, key=lambda found: len(keys.intersection(map(header_key, found[1]))))
    return f"; the nearest, row {number}, has " + listing((f"'{cell[:40]}'" for cell in row if cell), 12)
