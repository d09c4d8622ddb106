"""The text of a RAW file as records, section by section. Equipment that has no model is refused here."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from math import ceil

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.readers.psse.fields import Fields, Record, RecordError, split
from fcpflow.readers.psse.layouts import HEADER, Layout, layout, record_layouts, section_order

MAX_RECORDS = 1_000_000
MAX_LINE_CHARACTERS = 5_000
# The value that puts each kind of unsupported equipment in service, and its default.
_UNSUPPORTED = {
    "two-terminal DC line": ("MDC", 0),
    "VSC DC line": ("MDC", 1),
    "multi-terminal DC line": ("MDC", 0),
    "FACTS device": ("MODE", 1),
    "GNE device": ("STAT", 1),
    "induction machine": ("STAT", 1),
}
# Many programs stop writing before these.
_OPTIONAL = ("GNE device", "induction machine", "substation")


@dataclass
class Case:
    base_mva: float
    f_hz: float
    version: int = 33
    # Whether ratings are currents, written as MVA at the bus's base voltage, and not powers.
    current_ratings: dict[str, bool] = field(default_factory=dict)
    records: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))
    faults: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


class _Lines:
    """The lines still to be read, less whole-line comments."""

    def __init__(self, text: str) -> None:
        if max(text.count("\n"), text.count("\r")) > MAX_RECORDS:
            raise InputError(f"has more than the limit of {MAX_RECORDS:,} records (lines)")
        lines = text.rstrip("\x1a \t\r\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
        self.left = deque(pair for pair in enumerate(lines, 1) if not pair[1].lstrip().startswith("@!"))
        self.number = 0
        self.last = ""

    def raw(self) -> str:
        if not self.left:
            raise RecordError("the file ends too soon; it may have been cut short (a last line of Q ends it)")
        self.number, line = self.left.popleft()
        self.last = line
        if len(line) > MAX_LINE_CHARACTERS:
            raise RecordError(f"is longer than the limit of {MAX_LINE_CHARACTERS:,} characters")
        return line

    def continuation(self, names: Layout) -> Fields:
        """A later line of a record, where an empty one means that every value is the default."""
        return Fields(split(self.raw()), names)

    def start(self) -> list[str]:
        """The first line of the next record."""
        while not (values := split(self.raw())):
            pass
        return values

    def finished(self) -> bool:
        return all(line.lstrip()[:1] in ("", "/") for _, line in self.left)

    def put_back(self) -> None:
        self.left.appendleft((self.number, self.last))


def read_case(text: str) -> Case:
    lines = _Lines(text)
    faults: list[str] = []
    try:
        case = _read_header(lines)
        faults = case.faults
        layouts = record_layouts(case.version)
        for section in section_order(case.version):
            if section in _OPTIONAL and lines.finished():
                break
            if not _read_section(lines, section, layouts, case):
                break
    except RecordError as error:
        raise InputError([*faults, f"line {lines.number}: {error}"]) from None
    return case


def _read_header(lines: _Lines) -> Case:
    header = Fields(lines.start(), layout(HEADER))
    if header.whole("IC", 0, 0, 1):
        raise RecordError("IC is 1, so the file holds changes to another case; save the whole case")
    case = Case(header.positive("SBASE", 100.0), header.amount("BASFRQ") or 50.0)
    case.current_ratings = {flag: header.number(flag) > 0 for flag in ("XFRRAT", "NXFRAT")}
    for _title in range(2):
        lines.raw()
    if not header.number("REV"):
        version = case.version = _guess_version(lines)
        case.notes.append(assumption(f"The header gives no version, so the file is read as RAW {version}."))
        return case
    version = case.version = header.whole("REV", None, 1, 99)
    if not 30 <= version <= 35:
        raise InputError(f"is RAW version {version}; save the case as one of versions 30 to 35")
    if version >= 34:
        keywords = []
        while (values := lines.start())[0][:1].isalpha():  # solver settings, each led by a keyword
            keywords.append(values[0][:20].upper())
        if settings := listing(key for key in dict.fromkeys(keywords) if key != "RATING"):
            case.notes.append(assumption(f"The stored solution settings are not used: {settings}."))
        if values[0] != "0":
            lines.put_back()
    return case


def _guess_version(lines: _Lines) -> int:
    """The third section holds generators in version 30, and the shorter fixed shunts after it."""
    ended = 0
    for number, line in lines.left:
        lines.number = number
        values = split(line[:MAX_LINE_CHARACTERS])
        if ended == 2 and values:
            return 30 if any(values[5:]) else 33
        ended += values[:1] == ["0"]
    return 33


def _read_section(lines: _Lines, section: str, layouts: dict[str, Layout], case: Case) -> bool:
    """Whether more sections follow."""
    while (values := lines.start())[0] != "0":
        if values[0].upper() == "Q" and not any(values[1:]):
            return False
        record = Record(section, lines.number, [Fields(values, layouts.get(section, {}))])
        if section == "substation":
            case.faults.append(f"{record.place}: node-breaker data is unsupported; save as version 33")
            return False
        record.parts += _later_lines(lines, record, layouts)
        if section in _UNSUPPORTED:
            status = record.parts[1] if section == "GNE device" else record.head
            if status.number(*_UNSUPPORTED[section]):
                case.faults.append(f"{record.place}: is unsupported; take it out of service or replace it")
        elif section in layouts:
            case.records[section].append(record)
        elif section == "impedance correction" and case.version >= 34:
            _skip_correction_table(lines, values[1:])
    return True


def _skip_correction_table(lines: _Lines, points: list[str]) -> None:
    """From version 34 a table runs on, six points to a line, until a point of zeros."""
    while len(points) >= 18 and any(value.strip("0.+-") for value in points[15:18]):
        points = lines.start()


def _later_lines(lines: _Lines, record: Record, layouts: dict[str, Layout]) -> list[Fields]:
    head = record.head
    if record.section == "transformer":
        windings = 3 if head.bus_number("K", 0) else 2
        return [lines.continuation(layouts[name]) for name in ("impedances", *["winding"] * windings)]
    if record.section in ("two-terminal DC line", "VSC DC line"):
        count = 2
    elif record.section == "multi-terminal DC line":
        count = sum(head.whole(name, 0, 0, 999) for name in ("NCONV", "NDCBS", "NDCLN"))
    elif record.section == "GNE device":
        sizes = Fields(head.values[3 + head.whole("NTERM", 1, 0, 99) :], layout("NREAL NINTG NCHAR"))
        count = 1 + sum(ceil(sizes.whole(name, 0, 0, 999) / 10) for name in sizes.layout)
    else:
        return []
    return [lines.continuation({"STAT": 0}) for _ in range(count)]
