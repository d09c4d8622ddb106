"""Figures year by year, from a long table (a `year` column) or a wide one (a column for each year)."""

import re
from collections import defaultdict
from collections.abc import Container, Hashable, Mapping, Sequence
from itertools import pairwise
from math import isinf, isnan
from typing import NamedTuple, TypeVar

from fcpflow.pricing.growth import filled
from fcpflow.readers.suggest import plain_name
from fcpflow.readers.tables.table import header_key
from fcpflow.readers.tables.typed import TypedTable
from fcpflow.readers.tables.units import agrees, is_unit, unit_of

K = TypeVar("K", bound=Hashable)
Series = tuple[float, ...]
_Entry = tuple[int, tuple[float, ...]]  # a row, and its figures for one year

MOST_GAP_YEARS = 25  # a longer gap is a mistyped year
_PLAIN = re.compile(r"(\d{1,4}|\d[,. ]\d{3}(?<!000))([.,]0*)?", re.ASCII)
_FINANCIAL = re.compile(r"(?:fy ?)?(\d\d|\d{4}) ?[/_\u2013-] ?(\d\d|\d{4})", re.ASCII)


class Yearly(NamedTuple):
    row: int  # of the table, for messages
    first_year: int
    figures: dict[str, Series]  # by column, for every year from the first


def read_yearly(
    table: TypedTable,
    subjects: Sequence[K | None],
    column: str,
    optional: Sequence[str] = (),
    positive: Container[K] = (),
    started: Container[K] = (),
    explain: bool = True,
) -> dict[K, Yearly]:
    """Each subject's figures for every year from its first to its last.

    `subjects` says whose each row is; None leaves it out. Rows of one subject and year add up, and missing
    years are interpolated. A wide table holds `column` alone. A blank in an `optional` column is 0.
    For a `positive` subject, a figure of 0 or less in `column` is a fault. One that is `started` has an
    earlier figure elsewhere, so one year will do. With `explain`, notes say how years are read and filled.
    """
    wide = not (table.has("year") and table.has(column))
    names = [column] if wide else [column, *filter(table.has, optional)]
    entries: dict[K, dict[int, list[_Entry]]] = defaultdict(lambda: defaultdict(list))
    for year, (row, figures) in _wide(table, column, explain) if wide else _long(table, names):
        if (subject := subjects[row]) is not None:
            if subject in positive and figures[0] <= 0:
                table.fault(row, None if wide else column, f"must be above 0 in {year}")
            entries[subject][year].append((row, figures))
    given = {row for years in entries.values() for rows in years.values() for row, _ in rows}
    empty = (row for row, subject in enumerate(subjects) if wide and subject is not None and row not in given)
    table.warn("rows with no figures are left out", table.numbered(empty))
    found, gapped = {}, []
    for subject, years in entries.items():
        first = min(years)
        if len(years) < 2 and subject not in started:
            cause = f"needs at least two years, but has only {first}"
            table.fault(years[first][0][0], None if wide else "year", cause)
        elif sums := _sums(table, years, None if wide else "year"):
            series = {n: filled({year: sums[year][i] for year in sums}) for i, n in enumerate(names)}
            found[subject] = Yearly(years[first][0][0], first, series)
            gapped += [(a, b) for a, b in pairwise(sums) if b > a + 1]
    added = (row for years in entries.values() for rows in years.values() for row, _ in rows[1:])
    table.assume("these add to an earlier row of the same name and year", table.numbered(sorted(set(added))))
    spans = (f"{a} and {b}" for a, b in sorted(set(gapped)) if explain)
    table.assume("missing years are filled at a steady rate of growth, between", spans)
    return found


def has_years(headers: Sequence[str], column: str) -> bool:
    """Whether this header row is that of a long or a wide table."""
    long = {"year", header_key(column)} <= {header_key(header) for header in headers}
    return long or len(_year_headers(headers, column)) > 1


def read_years(table: TypedTable) -> list[int | None]:
    """The `year` column. None where there is a fault."""
    cells = table.texts("year", required=True)
    years = {cell: _year(cell) for cell in dict.fromkeys(cells)}
    for row, cell in enumerate(cells):
        if cell and years[cell] is None:
            table.fault(row, "year", f"'{cell}' is not a year such as 2026 or 2026/27")
    if clash := _check_kinds(table, {cell: year for cell, year in years.items() if year}):
        table.fault(cells.index(clash[0]), "year", clash[1])
    return [years[cell] for cell in cells]


def _year(cell: str) -> int | None:
    text = plain_name(cell).casefold()
    if found := _PLAIN.fullmatch(text):
        return int(re.sub(r"\D", "", found[1]))
    if found := _FINANCIAL.fullmatch(text):
        start = int(found[1]) + 2000 * (len(found[1]) == 2)
        return start if int(found[2]) in (start + 1, (start + 1) % 100) else None
    return None


def _check_kinds(table: TypedTable, years: Mapping[str, int]) -> tuple[str, str] | None:
    """Beside 2026/27, a plain 2030 could start or end its year. Returns such a cell, and the cause."""
    plain = [cell for cell in years if _PLAIN.fullmatch(plain_name(cell))]
    financial = next((cell for cell in years if not _PLAIN.fullmatch(plain_name(cell))), None)
    if financial is None:
        return None
    table.assume("a financial year counts as the year it starts in", [f"{financial} is {years[financial]}"])
    return (
        (plain[0], f"'{plain[0]}' is a calendar year, but '{financial}' is not; use one kind")
        if plain
        else None
    )


def _year_headers(headers: Sequence[str], column: str) -> dict[str, str]:
    """Each header that is a year, to that year's text. It may name the quantity too: `2026 (MW)`."""
    words = rf"\b({'|'.join(column.split('_'))})\b|[()\[\]]"
    bare = {h: re.sub(words, "", re.sub(r"(?<!\d)_|_(?!\d)", " ", h.casefold())).strip() for h in headers}
    return {header: text for header, text in bare.items() if 1900 <= (_year(text) or 0) < 2200}


def _long(table: TypedTable, names: Sequence[str]) -> list[tuple[int, _Entry]]:
    columns = [table.numbers(name, required=name == names[0]).tolist() for name in names]
    rows = enumerate(zip(read_years(table), *columns, strict=True))
    return [
        (year, (row, (figure, *(0.0 if isnan(value) else value for value in rest))))
        for row, (year, figure, *rest) in rows
        if year is not None
    ]


def _wide(table: TypedTable, column: str, explain: bool) -> list[tuple[int, _Entry]]:
    headers = _year_headers(table.headers, column)
    years = {header: _year(text) or 0 for header, text in headers.items()}
    if clash := _check_kinds(table, {headers[header]: year for header, year in years.items()}):
        table.faults.append(f"{table.source}: in the header, {clash[1]}")
    span = f"{min(years.values())} to {max(years.values())}"
    table.assume(f"the columns of years are read as {column}", [span] * explain)
    entries: list[tuple[int, _Entry]] = []
    seen: dict[int, str] = {}
    for header, year in years.items():
        if seen.setdefault(year, header) != header:
            table.faults.append(f"{table.source}: columns '{seen[year]}' and '{header}' are the same year")
        if is_unit(unit := table.units.get(header, "")) and not agrees(unit, unit_of(column)):
            table.faults.append(f"{table.source}: column '{header}' is in '{unit}', but is read as {column}")
        values = table.numbers(header).tolist()
        entries += [(year, (row, (value,))) for row, value in enumerate(values) if not isnan(value)]
    return entries


def _sums(table: TypedTable, years: Mapping[int, list[_Entry]], column: str | None) -> dict[int, Series]:
    """In order of year. Empty where there is a fault."""
    order, faults = sorted(years), len(table.faults)
    first = years[order[0]]
    sums: dict[int, Series] = {
        year: tuple(map(sum, zip(*(values for _, values in years[year]), strict=True))) for year in order
    }
    for before, year in pairwise(order):
        row, count = years[year][0][0], len(years[year])
        if year - before > MOST_GAP_YEARS:
            table.fault(row, column, f"the gap between {before} and {year} is over {MOST_GAP_YEARS} years")
        if count != len(first):
            table.fault(row, column, f"{year} has {count} figures to add up, but {order[0]} has {len(first)}")
    if any(isinf(value) for values in sums.values() for value in values):
        table.fault(first[0][0], None, "the figures are too large to add up")
    return sums if len(table.faults) == faults else {}
