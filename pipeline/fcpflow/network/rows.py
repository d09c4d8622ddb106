"""A pandapower table as plain arrays. A search makes hundreds of grids, and pandas is slow at that."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandapower.auxiliary import pandapowerNet


@dataclass(frozen=True, eq=False)
class Rows:
    """It never changes, and may share its arrays. A column of one of pandas' own types keeps that type."""

    index: NDArray[np.int64]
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

    @cached_property
    def shared_frame(self) -> pd.DataFrame:
        """No one may change it."""
        return self.frame()

    def where(self, kept: NDArray[np.bool_]) -> "Rows":
        return Rows(self.index[kept], {name: values[kept] for name, values in self.columns.items()})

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
        return self.where(kept)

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


class Tables:
    """A network's tables as `Rows`. Those that a scheme changed become pandas tables only if asked for."""

    def __init__(
        self, base: pandapowerNet, known: Mapping[str, Rows] | None = None, changed: Iterable[str] = ()
    ) -> None:
        self.base = base  # right for all but the changed tables
        self.recalled: dict[Any, Any] = {}  # see `grid/recall.py`; shared with those that `with_rows` makes
        self._known, self._changed = dict(known or {}), tuple(changed)

    def __getitem__(self, name: str) -> Rows:
        if name not in self._known:
            self._known[name] = Rows.of(self.base[name])
        return self._known[name]

    def table(self, name: str) -> pd.DataFrame:
        return self[name].shared_frame if name in self._changed else self.base[name]

    @cached_property
    def net(self) -> pandapowerNet:
        if not self._changed:
            return self.base
        net = copy.copy(self.base)
        net.update({name: self.table(name) for name in self._changed})
        return net

    def with_rows(self, new: Mapping[str, Rows]) -> "Tables":
        other = Tables(self.base, self._known | dict(new), dict.fromkeys([*self._changed, *new]))
        other.recalled = self.recalled
        return other

    def of_copy(self, net: pandapowerNet) -> "Tables":
        """For a shallow copy of `self.net`. The tables that it shares are not read again."""
        return Tables(
            net, {name: rows for name, rows in self._known.items() if net[name] is self.table(name)}
        )


def _extended(old: Any, values: list[Any]) -> Any:
    if not isinstance(old, np.ndarray):
        if all(value is None or value is pd.NA for value in values):  # which is many times quicker
            return old.take([*range(len(old)), *[-1] * len(values)], allow_fill=True)
        return pd.array([*old, *values], dtype=old.dtype)
    if old.dtype.kind in "iub":
        values = [value or 0 for value in values]
    return np.concatenate([old, np.fromiter(values, old.dtype, len(values))])
