"""Rows, notes and faults gathered object by object, then made into tables in one step."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from networkx.utils import UnionFind
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note, assumption, listing, warning
from fcpflow.network.empty import empty_network
from fcpflow.readers.cim.model import Item, ItemError, Model
from fcpflow.readers.converters import filled_table

Row = dict[str, Any]
BASE_MVA = 100.0
F_HZ = 50.0
MAX_FAULTS = 200


class Draft:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.bus_at: dict[str, int] = {}  # by terminal
        self.solved_kv: dict[int, complex] = {}  # by bus, from the SV profile
        self.labelled_kv: dict[int, float] = {}  # by bus, where it has been given another voltage
        self.limits: dict[str, list[Item]] = defaultdict(list)  # by terminal
        self.nodes: Any = UnionFind()  # buses joined by closed switches
        self.islands: Any = UnionFind()
        self.sources: set[str] = set()
        self.held_pu: dict[int, float] = {}  # by node
        self.uses_clocks = True
        self._faults: list[str] = []
        self._named: dict[Note, list[str]] = defaultdict(list)

    @contextmanager
    def gathering_faults(self) -> Iterator[None]:
        try:
            yield
        except ItemError as error:
            self._faults.append(str(error))

    def raise_faults(self) -> None:
        if faults := list(dict.fromkeys(self._faults)):
            more = len(faults) - MAX_FAULTS
            raise InputError(faults[:MAX_FAULTS] + [f"and {more:,} more faults"] * (more > 0))

    def convert(self, converters: Mapping[str, Callable[["Draft", Item], None]]) -> None:
        for kind, converter in converters.items():
            for item in self.model.all(kind):
                with self.gathering_faults():
                    converter(self, item)

    def bus(self, terminal: Item) -> int:
        if terminal.key not in self.bus_at:
            raise terminal.link("ConductingEquipment").fault("it has a terminal on no node")
        return self.bus_at[terminal.key]

    def kv(self, bus: int) -> float:
        return float(self.rows["bus"][bus]["vn_kv"])

    def ends(self, item: Item, count: int) -> list[Item]:
        if len(terminals := item.terminals) != count:
            raise item.fault(f"it needs {count} terminal{'s' * (count > 1)}, but has {len(terminals)}")
        return terminals

    def place(self, item: Item) -> Row:
        """The name, bus and state of plant with one terminal."""
        [terminal] = self.ends(item, 1)
        live = item.in_service and terminal.flag("connected", True) and item.link("GeneratingUnit").in_service
        return {"name": item.name, "origin_id": item.key, "bus": self.bus(terminal), "in_service": live}

    def add(self, table: str, **row: Any) -> int:
        self.rows[table].append(row)
        return len(self.rows[table]) - 1

    def assume(self, text: str, *names: str) -> None:
        self._named[assumption(text)].extend(names)

    def warn(self, text: str, *names: str) -> None:
        self._named[warning(text)].extend(names)

    def notes(self) -> list[Note]:
        return [
            Note(note.level, f"{note.text}: {listing(dict.fromkeys(names))}." if names else f"{note.text}.")
            for note, names in self._named.items()
        ]

    def finish(self, name: str) -> pandapowerNet:
        self.raise_faults()
        net = empty_network(name=name, f_hz=F_HZ, sn_mva=BASE_MVA)
        for table, rows in self.rows.items():
            if rows:
                net[table] = filled_table(net[table], rows)
        return net
