"""The arithmetic with which a case turns ohms and kW into per unit and MW. It is parsed, and never run."""

import re
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

MAX_STATEMENTS, MAX_CHARACTERS, MAX_COLUMNS = 200, 1_000, 25
_TOKEN = re.compile(r"(?:\d+\.(?![*/^])\d*|\.?\d+)(?:[eE][+-]?\d+)?|[A-Za-z]\w*(?:\.[A-Za-z]\w*)?|\.[*/^]|\S")
_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "acos": np.arccos,
}
# What each of MATPOWER's index functions returns, in order.
_INDICES = {
    "idx_bus": [1, 2, 3, 4, *range(1, 18)],
    "idx_brch": [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    "idx_gen": [*range(1, 11), *range(22, 26), *range(11, 22)],
}
_CONSTANTS = {
    "idx_bus": "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "idx_brch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "idx_gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
}


class NotArithmeticError(ValueError):
    """The statement is something more than a sum on numbers and columns."""


class Statements:
    """Changes the matrices of `case` as each statement is applied."""

    def __init__(self, case: dict[str, Any]) -> None:
        self._case = case
        self._variables: dict[str, Any] = {"pi": np.pi}
        self._tokens: deque[str] = deque()
        self._count = 0

    def apply(self, text: str) -> None:
        self._count += 1
        if self._count > MAX_STATEMENTS or len(text) > MAX_CHARACTERS:
            raise NotArithmeticError
        self._tokens = deque(_TOKEN.findall(text))
        try:
            with np.errstate(all="ignore"):
                self._statement()
        except (LookupError, ValueError, OverflowError, RecursionError):
            raise NotArithmeticError from None
        if self._tokens:
            raise NotArithmeticError

    def _statement(self) -> None:
        first = self._tokens.popleft()
        if first == "define_constants":
            for function, names in _CONSTANTS.items():
                self._variables.update(zip(names.split(), _INDICES[function], strict=False))
        elif first == "[":
            outputs = [name for name in iter(self._tokens.popleft, "]") if name != ","]
            self._expect("=")
            self._variables.update(zip(outputs, _INDICES[self._tokens.popleft()], strict=False))
        elif first.endswith(".baseMVA"):
            self._expect("=")
            self._case["baseMVA"] = _matrix(self._sum().item())
        elif "." in first:
            matrix = self._case[first.partition(".")[2]]
            cells = self._cells(matrix)
            self._expect("=")
            value = self._sum()
            matrix[cells] = _same_shape(matrix[cells], value)
        elif first.isidentifier():
            self._expect("=")
            self._variables[first] = self._sum()
        else:
            raise NotArithmeticError

    def _take(self, *wanted: str) -> str:
        return self._tokens.popleft() if self._tokens and self._tokens[0] in wanted else ""

    def _expect(self, wanted: str) -> None:
        if not self._take(wanted):
            raise NotArithmeticError

    def _sum(self) -> Any:
        value = self._product()
        while sign := self._take("+", "-"):
            other = _same_shape(value, self._product())
            value = value + other if sign == "+" else value - other
        return value

    def _product(self) -> Any:
        value = self._signed(self._power)
        while sign := self._take("*", "/", ".*", "./"):
            other = _same_shape(value, self._signed(self._power))
            if other.size > 1 and (sign == "/" or (sign == "*" and value.size > 1)):  # matrix algebra
                raise NotArithmeticError
            value = value * other if "*" in sign else value / other
        return value

    def _signed(self, operand: Callable[[], Any]) -> Any:
        sign = self._take("+", "-")
        return -operand() if sign == "-" else operand()

    def _power(self) -> Any:
        value = self._operand()
        while sign := self._take("^", ".^"):
            if sign == "^" and value.size > 1:
                raise NotArithmeticError
            value = value ** self._signed(self._operand).item()
        return value

    def _operand(self) -> Any:
        token = self._tokens.popleft()
        if token in self._variables:
            return _matrix(self._variables[token])
        if token in _FUNCTIONS and self._take("("):
            return _FUNCTIONS[token](self._bracketed())
        if token == "(":
            return self._bracketed()
        if not token[0].isalpha():
            return _matrix(float(token))
        matrix = self._case[token.partition(".")[2]]
        return _matrix(matrix) if token.endswith(".baseMVA") else matrix[self._cells(matrix)]

    def _bracketed(self) -> Any:
        value = self._sum()
        self._expect(")")
        return value

    def _cells(self, matrix: Any) -> Any:
        row_count, column_count = np.shape(matrix)
        self._expect("(")
        rows = self._positions(row_count)
        self._expect(",")
        columns = self._positions(column_count)
        self._expect(")")
        if len(columns) > MAX_COLUMNS:
            raise NotArithmeticError
        return np.ix_(rows, columns)

    def _positions(self, count: int) -> list[int]:
        """A colon, a position, a range or a list of them, counted from 0."""
        if self._take(":"):
            return list(range(count))
        if not self._take("["):
            return self._range(count)
        found: list[int] = []
        while not self._take("]"):
            found += self._range(count)
            self._take(",")
        if len(found) > count:
            raise NotArithmeticError
        return found

    def _range(self, count: int) -> list[int]:
        first = self._position(count)
        return list(range(first - 1, self._position(count) if self._take(":") else first))

    def _position(self, count: int) -> int:
        position = count if self._take("end") else self._operand().item()
        if not (1 <= position <= count and position == int(position)):
            raise NotArithmeticError
        return int(position)


def _matrix(value: Any) -> Any:
    return np.atleast_2d(np.asarray(value, dtype=float))


def _same_shape(first: Any, second: Any) -> Any:
    if first.shape != second.shape and 1 not in (first.size, second.size):
        raise NotArithmeticError
    return second
