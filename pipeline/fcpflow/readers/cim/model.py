"""CIM objects with the fields of all profiles merged. They remember which fields have been read."""

from collections import defaultdict
from dataclasses import dataclass
from math import inf

LARGEST = 1e12  # beyond any real quantity, and safe to square


class ItemError(Exception):
    """A fault in one object, with its place."""


@dataclass(slots=True, eq=False)
class Item:
    model: "Model"
    key: str
    kind: str
    file: str
    fields: dict[str, str]

    @property
    def name(self) -> str:
        return self.fields.get("name") or self.key

    def fault(self, cause: str) -> ItemError:
        return ItemError(f"{self.file}: {self.kind} {self.name}: {cause}")

    def text(self, field: str) -> str:
        self.model.read.add((self.kind, field))
        return self.fields.get(field, "")

    def choice(self, field: str) -> str:
        """The value of an enumeration."""
        return self.text(field).rpartition(".")[2]

    def number(self, field: str, default: float | None = None) -> float:
        if not (text := self.text(field)):
            if default is None:
                raise self.fault(f"{field} is missing")
            return default
        try:
            value = float(text)
        except ValueError:
            value = inf
        if not abs(value) < LARGEST:
            raise self.fault(f"{field} must be a number, but is {text[:40]!r}")
        return value if abs(value) > LARGEST**-2 else 0.0

    def positive(self, field: str) -> float:
        if (value := self.number(field)) <= 0:
            raise self.fault(f"{field} must be above 0, but is {value:g}")
        return value

    def pair(self, real: str, imaginary: str, default: float | None = 0.0) -> complex:
        return complex(self.number(real, default), self.number(imaginary, default))

    def flag(self, field: str, default: bool = False) -> bool:
        if (text := self.text(field).lower()) not in ("", "true", "false", "1", "0"):
            raise self.fault(f"{field} must be true or false, but is {text[:40]!r}")
        return text in ("true", "1") if text else default

    def link(self, field: str) -> "Item":
        """The object that a field names, or a blank one."""
        return self.model.items.get(self.text(field), self.model.blank)

    def linked_by(self, field: str, *kinds: str) -> list["Item"]:
        """The objects of these classes whose `field` names this one."""
        return [item for kind in kinds for item in self.model.index(kind, field).get(self.key, ())]

    @property
    def terminals(self) -> list["Item"]:
        found = self.linked_by("ConductingEquipment", "Terminal")
        return sorted(found, key=lambda terminal: terminal.number("sequenceNumber", 0.0))

    @property
    def in_service(self) -> bool:
        return self.flag("inService", self.flag("normallyInService", True))

    def __bool__(self) -> bool:
        return bool(self.key)


class Model:
    def __init__(self) -> None:
        self.items: dict[str, Item] = {}
        self.by_kind: dict[str, list[Item]] = defaultdict(list)
        self.read: set[tuple[str, str]] = set()
        self.blank = Item(self, "", "", "", {})
        self._indexes: dict[tuple[str, str], dict[str, list[Item]]] = {}

    def all(self, *kinds: str) -> list[Item]:
        return [item for kind in kinds for item in self.by_kind.get(kind, ())]

    def index(self, kind: str, field: str) -> dict[str, list[Item]]:
        if (kind, field) not in self._indexes:
            found = self._indexes[kind, field] = defaultdict(list)
            for item in self.all(kind):
                if key := item.text(field):
                    found[key].append(item)
        return self._indexes[kind, field]
