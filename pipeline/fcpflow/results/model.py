"""A finished run, fresh or read back from its folder."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fcpflow.errors import InputError, Note, assumption, warning
from fcpflow.results.run_tables import TABLES
from fcpflow.results.schema import make_table


class Tables(Mapping[str, pd.DataFrame]):
    """The tables of a command that needs no load flow, by the names of their CSV files."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], record: Mapping[str, Any]) -> None:
        self._tables = dict(tables)
        self.record = record  # run.json

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return f"Tables({', '.join(f'{name}: {len(table)} rows' for name, table in self.items())})"

    @property
    def notes(self) -> list[Note]:
        return [*map(warning, self.record["warnings"]), *map(assumption, self.record["assumptions"])]


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """One table for each CSV file. A missing number is NaN, and missing text is empty."""

    groups: pd.DataFrame
    limits: pd.DataFrame
    assets: pd.DataFrame
    reinforcements: pd.DataFrame
    charges: pd.DataFrame
    generation: pd.DataFrame
    fault_levels: pd.DataFrame
    lost_supply: pd.DataFrame
    unsolved: pd.DataFrame
    options: pd.DataFrame
    scheme_costs: pd.DataFrame
    record: Mapping[str, Any]  # run.json
    documents: Mapping[str, str]  # the text of the other JSON files, by their name in the folder
    edcm_911: pd.DataFrame | None = None  # with `pricing.edcm_export`
    deferral: pd.DataFrame = field(default_factory=lambda: make_table("deferral", ()))

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(table)} rows" for name, table in self.tables.items())
        return f"Results({sizes})"

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in TABLES}

    @property
    def failures(self) -> dict[str, str]:
        """The cause for each group that could not be studied."""
        return dict(self.record["failures"])

    @property
    def notes(self) -> list[Note]:
        return [*map(warning, self.record["warnings"]), *map(assumption, self.record["assumptions"])]

    def reinforced_json(self, group: str) -> str:
        """A group's supply area with its schemes built, for `pandapower.from_json_string`."""
        files = dict(zip(self.groups["group"], self.groups["reinforced_network"], strict=True))
        if not files.get(group):
            raise InputError(f"this run holds no reinforced network for group '{group}'")
        return self.documents[files[group]]
