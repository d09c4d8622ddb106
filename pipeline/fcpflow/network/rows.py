"""A pandapower table as plain arrays. A search makes hundreds of grids, and pandas is slow at that."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fcpflow.network.derived import per_grid
from fcpflow.network.model import Grid, Ints


@dataclass(frozen=True, eq=False)
class Rows:
    """It never changes, and may share its arrays. A column of one of pandas' own types keeps that type."""

    index: Ints
    columns: Mapping[Any, Any]

    @staticmethod
    def of(table: pd.DataFrame) -> "Rows":
        return Rows(table.index.to_numpy(dtype=np.int64), _Columns(table))

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, column: str) -> Any:
        return self.columns[column]

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(dict(self.columns), index=self.index, copy=False)

    def row(self, label: int) -> dict[str, Any]:
        position = self._position[label]
        return {name: values[position] for name, values in self._lists.items()}

    @property
    def live(self) -> "Rows":
        """Those in service."""
        return self if self._live is None else self._live

    @cached_property
    def _live(self) -> "Rows | None":
        if len(self) == 0 or (kept := np.asarray(self["in_service"], dtype=bool)).all():
            return None
        return Rows(self.index[kept], {name: values[kept] for name, values in self.columns.items()})

    def with_rows(self, rows: Sequence[Mapping[Any, Any]]) -> "Rows":
        """They take the labels after the highest."""
        labels = self.index.max(initial=-1) + 1 + np.arange(len(rows))
        columns = {
            name: _extended(old, [row.get(name) for row in rows]) for name, old in self.columns.items()
        }
        return Rows(np.append(self.index, labels), columns)

    def with_numbers(self, changes: Mapping[int, Mapping[str, float]]) -> "Rows":
        """By label, then by column."""
        columns = dict(self.columns)
        for name in {name: None for values in changes.values() for name in values}:
            columns[name] = as_floats(columns[name]) if name in columns else np.full(len(self), np.nan)
        for label, values in changes.items():
            for name, value in values.items():
                columns[name][self._position[label]] = value
        return Rows(self.index, columns)

    @cached_property
    def _position(self) -> dict[int, int]:
        return {label: position for position, label in enumerate(self.index.tolist())}

    @cached_property
    def _lists(self) -> dict[str, list[Any]]:
        return {name: values.tolist() for name, values in self.columns.items()}


class _Columns(Mapping[Any, Any]):
    """Those of a table, each read when it is first asked for."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table, self._read = table, dict.fromkeys(table.columns.tolist())

    def __getitem__(self, name: Any) -> Any:
        if self._read[name] is None:
            column = self._table[name]
            self._read[name] = column.values if isinstance(column.dtype, np.dtype) else column.array
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._read

    def __iter__(self) -> Iterator[Any]:
        return iter(self._read)

    def __len__(self) -> int:
        return len(self._read)


def as_floats(values: Any) -> Any:
    """A copy of a column's values, with NaN for blanks."""
    # Asking pandas to mark blanks costs more than the rest, and plain numbers need no marking.
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiub":
        return values.astype(np.float64)
    plain = np.asarray(values, dtype=object)
    return np.where(pd.isna(plain), np.nan, plain).astype(np.float64)


@per_grid
def table_rows(grid: Grid, table: str) -> Rows:
    return Rows.of(grid.net[table])


@per_grid
def branch_row(grid: Grid, branch: int) -> dict[str, Any]:
    return table_rows(grid, grid.branches.table[branch]).row(grid.branches.label[branch])


def _extended(old: Any, values: list[Any]) -> Any:
    if not isinstance(old, np.ndarray):
        return pd.array([*old, *values], dtype=old.dtype)
    if old.dtype.kind in "iub":
        values = [value or 0 for value in values]
    return np.concatenate([old, np.fromiter(values, old.dtype, len(values))])
