"""Write the tables of a command, with its page and workbook."""

from collections.abc import Callable, Iterable
from pathlib import Path

from fcpflow.reports.explanation import Workings
from fcpflow.reports.publish import publish
from fcpflow.results import Tables, schema


def own_files(tables: Iterable[str]) -> list[str]:
    return [*map(schema.table_file, tables), schema.PAGE_FILE, schema.WORKBOOK_FILE, schema.RECORD_FILE]


def written(
    folder: Path | None, tables: Tables, page: Callable[[Tables], str], workings: Workings | None = None
) -> Tables:
    """The tables with their record as written. The caller must be `using` the folder, if there is one."""
    if folder is None:
        return tables
    return Tables(
        tables,
        publish(folder, tables, {}, tables.record, lambda record: page(Tables(tables, record)), workings),
    )
