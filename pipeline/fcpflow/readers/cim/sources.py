"""Unpack and screen CIM documents, and keep the few objects that pandapower's converter passes over."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

from fcpflow.errors import InputError
from fcpflow.readers.text import MAX_FILE_MB, read_bytes

MAX_FILES = 1000
_MAX_DEPTH = 2  # profiles are often zipped singly, and then together
_SUFFIXES = (".xml", ".zip")
_KEPT = {"CurrentLimit", "ApparentPowerLimit", "OperationalLimitSet", "OperationalLimitType"}
_KEPT |= {"RatioTapChanger", "TapChangerControl", "Terminal"}


def documents(path: Path) -> Iterator[tuple[str, bytes]]:
    """The name and content of each XML file."""
    room, count = MAX_FILE_MB * 2**20, 0

    def claim(size: int) -> None:
        nonlocal room, count
        room, count = room - size, count + 1
        if room < 0 or count > MAX_FILES:
            raise InputError(f"unpacks to more than the limit of {MAX_FILE_MB} MB or {MAX_FILES} files")

    def unpack(name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        if not name.lower().endswith(".zip"):
            yield name, data
            return
        if depth == _MAX_DEPTH:
            raise InputError(f"{name}: archives are nested too deeply")
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.infolist():
                if member.filename.lower().endswith(_SUFFIXES) and "__MACOSX" not in member.filename:
                    claim(member.file_size)
                    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                        raise InputError(f"{member.filename}: zip it again with ordinary compression")
                    with archive.open(member) as stream:  # the declared size may be a lie
                        content = stream.read(member.file_size)
                    yield from unpack(member.filename, content, depth + 1)

    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        if file.suffix.lower() in _SUFFIXES:
            claim(file.stat().st_size)
            yield from unpack(file.name, read_bytes(file), 0)


class Model:
    """Objects by their identifier, with the properties of all profiles merged."""

    def __init__(self) -> None:
        self.objects: dict[str, dict[str, str]] = {}
        self._profiles = ""
        self._open: list[str] = []
        self._current: dict[str, str] | None = None

    @property
    def version(self) -> str:
        return "ltds" if "/LTDS/" in self._profiles else "3.0" if "-EU/" in self._profiles else "2.4.15"

    def linked(self, item: dict[str, str], key: str) -> dict[str, str]:
        return self.objects.get(item.get(key, ""), {})

    def check_profiles(self) -> None:
        """Without the second there is no demand, and every network would pass."""
        needed = {"Equipment": "equipment (EQ)", "SteadyStateHypothesis": "steady state hypothesis (SSH)"}
        if missing := [name for key, name in needed.items() if key not in self._profiles]:
            raise InputError(f"has no CIM {name} profile" for name in missing)

    def scan(self, name: str, data: bytes) -> None:
        def refuse(*_: object) -> None:
            raise InputError(f"{name}: has a DOCTYPE, whose entities could read other files; remove it")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = refuse
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._text
        parser.EndElementHandler = lambda _: self._open.pop()
        try:
            parser.Parse(data, True)
        except expat.ExpatError as error:
            raise InputError(f"{name}: is not valid XML: {error}") from None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(name := _local(tag))
        links = {_local(key): identifier(value) for key, value in attributes.items()}
        if len(self._open) == 2:
            key = links.get("ID") or links.get("about")
            self._current = self.objects.setdefault(key, {"class": name}) if key and name in _KEPT else None
        elif len(self._open) == 3 and self._current is not None:
            self._current[name] = links.get("resource", "")

    def _text(self, text: str) -> None:
        if self._open[1:] == ["FullModel", "profile"]:
            self._profiles += text
        elif len(self._open) == 3 and self._current is not None:
            self._current[self._open[2]] += text.strip()


def identifier(reference: object) -> str:
    return str(reference).rpartition("#")[2].removeprefix("urn:uuid:").lstrip("_")


def _local(tag: str) -> str:
    return tag.rpartition(":")[2].rpartition(".")[2]
