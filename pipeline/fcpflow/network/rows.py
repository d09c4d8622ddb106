"""The rows of a grid's pandapower tables, as dictionaries."""

from typing import Any

from fcpflow.network.derived import per_grid
from fcpflow.network.model import Grid


@per_grid
def row_of(grid: Grid, table: str, label: int) -> dict[str, Any]:
    position, columns = _columns(grid, table)
    return {name: values[position[label]] for name, values in columns.items()}


def branch_row(grid: Grid, branch: int) -> dict[str, Any]:
    return row_of(grid, grid.branches.table[branch], grid.branches.label[branch])


@per_grid
def _columns(grid: Grid, name: str) -> tuple[dict[int, int], dict[str, list[Any]]]:
    """pandas takes as long over one row as this does over the table."""
    table = grid.net[name]
    position = {label: row for row, label in enumerate(table.index.tolist())}
    return position, {column: values.tolist() for column, values in table.items()}
