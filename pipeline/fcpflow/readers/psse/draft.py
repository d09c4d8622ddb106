"""Rows, notes and faults gathered record by record, then made into tables in one step."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from math import nan
from typing import Any

import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note, assumption, listing, warning
from fcpflow.network.empty import empty_network
from fcpflow.readers.converters import filled_table
from fcpflow.readers.psse.fields import Fields, Record, RecordError
from fcpflow.readers.psse.sections import Case

Row = dict[str, Any]
Ratings = tuple[float, ...]
RATING_SUFFIXES = ("", "_emergency", "_summer")
LOAD_BUS, SWING_BUS, DEAD_BUS = 1, 3, 4
MAX_FAULTS = 200


@dataclass(slots=True)
class Bus:
    number: int
    name: str
    kv: float
    kind: int
    vm_pu: float
    va_degree: float
    held_pu: float | None = None
    # The admittance of each machine on a swing bus, in MVA at 1 pu; None where it is not given.
    infeeds_mva: list[complex | None] = field(default_factory=list)


class _ReportedError(Exception):
    """The record stands on a bus whose own fault is already listed."""


class Draft:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.base_mva = case.base_mva
        self.buses: dict[int, Bus] = {}
        self.declared: set[int] = set()
        self.faults = list(case.faults)
        self._rows: dict[str, list[Row]] = defaultdict(list)
        self._named: dict[Note, list[str]] = defaultdict(list)

    def convert(self, converter: Callable[["Draft", Record], None], record: Record) -> None:
        try:
            converter(self, record)
        except RecordError as error:
            self.faults.append(f"{record.place}: {error}")
        except _ReportedError:
            pass

    def bus(self, fields: Fields, name: str = "I") -> Bus:
        number = fields.bus_number(name)
        if number in self.buses:
            return self.buses[number]
        if number in self.declared:
            raise _ReportedError
        raise RecordError(f"bus {number} is not in the bus data")

    def ends(self, fields: Fields, names: str) -> tuple[list[Bus], str]:
        """The buses of a branch, and its name."""
        ends = [self.bus(fields, name) for name in names]
        if len({end.number for end in ends}) < len(ends):
            raise RecordError("it joins a bus to itself")
        return ends, f"{' - '.join(end.name for end in ends)} ({fields.text('CKT', '1')})"

    def ratings_mva(self, fields: Fields, name: str, units_flag: str = "NXFRAT") -> Ratings:
        """Normal, emergency and summer ratings, NaN where there is none."""
        normal, emergency, summer = (fields.amount(f"RATE{n}") for n in (1, 2, 3))
        if normal or emergency or summer:
            self.assume("Ratings A, B and C (or 1, 2 and 3) are normal, emergency and summer ratings")
            if not self.case.current_ratings[units_flag]:
                self.assume(
                    f"{units_flag} says that ratings are MVA. They are watched as the current at rated "
                    "voltage, so allow less power below it and more above"
                )
        if "RATE4" in fields.layout and any(fields.number(f"RATE{n}") for n in range(4, 13)):
            self.assume("Ratings 4 to 12 are not used", name)
        if normal and summer > max(normal, emergency):
            self.warn("The third rating is the highest, so it may not be a summer rating", name)
        return normal or nan, emergency or nan, summer or nan

    def add(self, table: str, **row: Any) -> None:
        self._rows[table].append(row)

    def add_shunt(self, bus: Bus, name: str, admittance_mva: complex, live: bool = True) -> None:
        power = {"p_mw": admittance_mva.real, "q_mvar": -admittance_mva.imag}
        self.add("shunt", name=name, bus=bus.number, vn_kv=bus.kv, in_service=live, **power)

    def assume(self, text: str, *names: str) -> None:
        self._named[assumption(text)].extend(names)

    def warn(self, text: str, *names: str) -> None:
        self._named[warning(text)].extend(names)

    def finish(self, name: str) -> tuple[pandapowerNet, list[Note]]:
        if self.faults:
            more = len(self.faults) - MAX_FAULTS
            raise InputError(self.faults[:MAX_FAULTS] + [f"and {more:,} more faults"] * (more > 0))
        net = empty_network(name=name, f_hz=self.case.f_hz, sn_mva=self.base_mva)
        for table, rows in self._rows.items():
            net[table] = filled_table(net[table], rows)
        net.bus.index = pd.Index(list(self.buses), dtype="int64")
        notes = [
            Note(note.level, f"{note.text}: {listing(dict.fromkeys(names))}." if names else f"{note.text}.")
            for note, names in self._named.items()
        ]
        return net, self.case.notes + notes


def rating_columns(column: str, ratings: Ratings, scale: float = 1.0) -> Row:
    return {column + suffix: value * scale for suffix, value in zip(RATING_SUFFIXES, ratings, strict=True)}
