"""The one reader of CSV files and workbooks, as people really save them.

    for sheet in read_sheets(path):
        if table := find_table(sheet, ["Node 1", "Node 2"]):
            ohms = table.numbers("R1")  # a bad cell is NaN, and is listed in table.faults
            table.check()  # raises InputError with every fault so far

`read_table` does this for a file that should hold one table. `read_typed` is for a table that a person
types, and `read_yearly` takes figures by year from one, long or wide.
"""

from fcpflow.readers.tables.sheets import (
    MAX_ROWS,
    TABLE_SUFFIXES,
    WORKBOOK_SUFFIXES,
    Sheet,
    read_sheets,
    sheet_names,
)
from fcpflow.readers.tables.table import Table, find_table, header_key, read_table
from fcpflow.readers.tables.typed import TypedTable, read_typed
from fcpflow.readers.tables.yearly import Series, Yearly, has_years, read_yearly, read_years

__all__ = [
    "MAX_ROWS",
    "TABLE_SUFFIXES",
    "WORKBOOK_SUFFIXES",
    "Series",
    "Sheet",
    "Table",
    "TypedTable",
    "Yearly",
    "find_table",
    "has_years",
    "header_key",
    "read_sheets",
    "read_table",
    "read_typed",
    "read_yearly",
    "read_years",
    "sheet_names",
]
