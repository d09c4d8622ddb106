"""Parse each profile's XML, and merge those that describe the network into one model."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple
from xml.parsers import expat

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.readers.cim.model import Item, Model

_EQUIPMENT = re.compile(r"/(Core)?Equipment(Core)?(-EU)?(/|$)")
_STATE = re.compile("SteadyStateHypothesis")
_READ = re.compile("Equipment|SteadyStateHypothesis|Topology|StateVariables|/(ShortCircuit|Operation)-EU")
_LABELS = ("name", "description", "shortName", "mRID")


class _Entry(NamedTuple):
    key: str
    kind: str
    is_new: bool
    fields: dict[str, str]


class _Document:
    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.root = name, ""
        self.entries: list[_Entry] = []
        self.profiles: list[str] = []
        self._depth, self._value = 0, list[str]()
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._value.append
        try:
            parser.Parse(data, True)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:  # the last two are bad encodings
            raise InputError(f"{name}: is not valid XML: {error}") from None

    def has(self, profile: re.Pattern[str]) -> bool:
        return any(map(profile.search, self.profiles))

    def _refuse_doctype(self, *_: object) -> None:
        raise InputError(f"{self.name}: has a DOCTYPE, whose entities could read other files; remove it")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        self._value.clear()
        links = {_local(key): _identifier(value) for key, value in attributes.items()}
        if self._depth == 1:
            self.root = _local(tag)
        elif self._depth == 2:
            if _local(tag) == "DifferenceModel":
                raise InputError(f"{self.name}: is a difference model; export the full model instead")
            self.entries.append(
                _Entry(links.get("ID") or links.get("about", ""), _local(tag), "ID" in links, {})
            )
        else:
            self._value.append(links.get("resource", ""))

    def _end(self, tag: str) -> None:
        if self._depth == 3:
            entry, value = self.entries[-1], "".join(self._value).strip()
            entry.fields[_local(tag)] = value
            if entry.kind == "FullModel" and _local(tag) == "profile":
                self.profiles.append(value)
        self._depth -= 1


def read_model(files: Iterable[tuple[str, bytes]]) -> tuple[Model, list[Note]]:
    read, skipped = list[_Document](), list[str]()
    for name, data in files:
        document = _Document(name, data)
        if document.root == "RDF" and (document.has(_READ) or not document.profiles):
            read.append(document)
        else:
            skipped.append(f"{name} ({listing(document.profiles) or 'not CIM'})")
    if not read and not skipped:
        raise InputError("holds no CIM XML files; if it holds LTDS tables, unpack it and give the folder")
    # Without the second there is no demand, and every network would pass.
    needed = {_EQUIPMENT: "equipment (EQ)", _STATE: "steady state hypothesis (SSH)"}
    if missing := [name for key, name in needed.items() if not any(one.has(key) for one in read)]:
        raise InputError(f"has no CIM {name} profile" for name in missing)
    text = f"Files that hold no load-flow profile are skipped: {listing(skipped)}."
    return _merge(read), [assumption(text)] if skipped else []


def _merge(documents: list[_Document]) -> Model:
    """Equipment first, as other profiles may give only a parent class, such as `Equipment`."""
    model, faults = Model(), []
    for document in sorted(documents, key=lambda one: (not one.has(_EQUIPMENT), one.has(_STATE))):
        is_state = document.has(_STATE) and not document.has(_EQUIPMENT)
        clashes, strays = [], []
        for key, kind, is_new, fields in document.entries:
            if kind == "FullModel" or not key:
                continue
            if (item := model.items.get(key)) is not None:
                clashes += [f"{field} of {item.name}" for field in fields if _differs(item, field, fields)]
                item.fields = fields | item.fields
            elif is_state and not is_new:
                strays.append(f"{kind} {key}")
            else:
                model.items[key] = Item(model, key, kind, document.name, fields)
                model.by_kind[kind].append(model.items[key])
        if clashes:
            cause = f"disagrees with another file on {listing(clashes, 3)}"
            faults.append(f"{document.name}: {cause}; give the files of one case only")
        if strays:
            cause = f"gives the state of {listing(strays, 3)}, which no file defines"
            faults.append(f"{document.name}: {cause}; add the equipment or boundary files")
    if faults:
        raise InputError(faults)
    return model


def _differs(item: Item, field: str, fields: dict[str, str]) -> bool:
    old, new = item.fields.get(field), fields[field]
    if old is None or old == new or field in _LABELS:
        return False
    try:
        return float(old) != float(new)
    except ValueError:
        return True


def _identifier(reference: str) -> str:
    return reference.rpartition("#")[2].removeprefix("urn:uuid:").lstrip("_")


@lru_cache(maxsize=4096)
def _local(tag: str) -> str:
    return tag.rpartition(":")[2].rpartition(".")[2]
