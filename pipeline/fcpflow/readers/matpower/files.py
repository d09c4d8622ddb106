"""The fields of a MATPOWER case. A `.m` file is read as data, and never run."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from fcpflow.errors import InputError
from fcpflow.readers.matpower.statements import NotArithmeticError, Statements
from fcpflow.readers.text import MAX_FILE_MB

_TEXT = r"'[^'\n]*'|\"[^\"\n]*\""
_COMMENT = re.compile(rf"({_TEXT})|[%#].*")
_FIELD = re.compile(
    rf"\w++\.([\w.]++)\s*+=\s*+(\[[^\]]*+\]|\{{(?:{_TEXT}|[^}}'\"])*+\}}|{_TEXT}|[\w.+-]++)"
    r"[ \t]*+(?:[;,\n]|\Z)"
)
_FILLER = re.compile(r"(?:[\s;]++|function\b.*+|(?:end|endfunction|return)\b)*+")
_STATEMENT = re.compile(r"(?:\.\.\..*+\n|[^;\n])++")
_LEAVES = re.compile(r"\b(?:function|end|endfunction|return)\b")
_MATRICES = ("baseMVA", "bus", "gen", "branch", "dcline")
_COMPRESSED = 15


def parse_m(text: str) -> dict[str, Any]:
    text = "\n".join(_without_comments(text))
    case: dict[str, Any] = {}
    position, line, faults = 0, 1, []
    statements, reached = Statements(case), True
    while (start := _after_filler(text, position)) < len(text):
        line += text.count("\n", position, start)
        reached &= not (case and _LEAVES.search(text, position, start))
        if not (field := _FIELD.match(text, start)):
            # Skipping code would give wrong flows.
            if not (reached and (field := _applied(statements, text, start))):
                faults.append(f"line {line}: is code or is cut short; run it in MATPOWER and use savecase")
                break
        elif field[1] in _MATRICES:
            case[field[1]] = _matrix(field[2].strip("[]"), line, faults)
        elif field[1] == "bus_name":
            case["bus_name"] = [name[1:-1] for name in re.findall(r"'(?:[^'\n]|'')*'|\".*?\"", field[2])]
        else:
            case[field[1]] = None
        position = field.end()
        line += text.count("\n", start, position)
    if faults:
        raise InputError(faults)
    return case


def _applied(statements: Statements, text: str, start: int) -> re.Match[str] | None:
    """The statement at `start`, once applied; None if it is more than arithmetic."""
    found = _STATEMENT.match(text, start)
    try:
        statements.apply(re.sub(r"\.\.\..*\n", " ", found[0] if found else ""))
    except NotArithmeticError:
        return None
    return found


def _without_comments(text: str) -> Iterator[str]:
    depth = 0
    for line in text.splitlines():
        depth += line.strip() == "%{"
        yield "" if depth else _COMMENT.sub(lambda found: found[1] or "", line)
        depth -= depth > 0 and line.strip() == "%}"


def _after_filler(text: str, position: int) -> int:
    filler = _FILLER.match(text, position)
    return filler.end() if filler else position


def _matrix(body: str, first_line: int, faults: list[str]) -> Any:
    rows: list[list[float]] = []
    carried = ""
    for line, text in enumerate(body.split("\n"), start=first_line):
        text, continued, _ = (carried + text).partition("...")
        carried = text + " " if continued else ""
        for cells in (row.replace(",", " ").split() for row in ([] if continued else text.split(";"))):
            try:
                values = [float(cell) for cell in cells]
            except ValueError as error:
                faults.append(f"line {line}: {str(error).partition(': ')[2]} is not a number")
                continue
            if values and rows and len(values) != len(rows[0]):
                faults.append(f"line {line}: has {len(values)} values, but the first row has {len(rows[0])}")
            elif values:
                rows.append(values)
    return np.array(rows)


def parse_mat(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat  # slow to import, and few runs need it

    _check_unpacked_size(data)
    try:
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
    except NotImplementedError:
        raise InputError("is a version 7.3 MAT file; save it with the option -v7") from None
    cases = [
        value for value in (variables, *variables.values()) if isinstance(value, dict) and "bus" in value
    ]
    if len(cases) != 1:
        raise InputError(f"should hold one MATPOWER case, but holds {len(cases)}")
    return cases[0]


def _check_unpacked_size(data: bytes) -> None:
    order = "<" if data[126:128] == b"IM" else ">"
    position, unpacked = 128, 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        body, position = data[position + 8 : position + 8 + size], position + 8 + size
        stream = zlib.decompressobj()
        while kind == _COMPRESSED and (chunk := stream.decompress(body, 2**24)):
            body, unpacked = stream.unconsumed_tail, unpacked + len(chunk)
            if unpacked > MAX_FILE_MB * 2**20:
                raise InputError(f"unpacks to more than the limit of {MAX_FILE_MB} MB")
