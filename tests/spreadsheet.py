"""Works out a sheet's formulas, without the values saved beside them."""

import ast
import math
import operator
import re

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Eq: operator.eq,
    ast.LtE: operator.le,
    ast.GtE: operator.ge,
}
_FUNCTIONS = {
    "LN": math.log,
    "EXP": math.exp,
    "AND": lambda *tests: all(tests),
    "OR": lambda *tests: any(tests),
    "ISNUMBER": lambda value: isinstance(value, int | float),
    "ISBLANK": lambda value: value is None,
}


def value_of(sheet, address):
    cell = sheet[address]
    if cell.data_type != "f":
        return cell.value
    python = re.sub("(?<![<>])=", "==", cell.value[1:]).replace("$", "").replace(":", ",")
    return _evaluate(sheet, ast.parse(python, mode="eval").body)


def _evaluate(sheet, node):
    match node:
        case ast.Constant(value):
            return value
        case ast.Name(address):
            return value_of(sheet, address)
        case ast.UnaryOp(ast.USub(), operand):
            return -_evaluate(sheet, operand)
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
            return _OPERATORS[type(sign)](_evaluate(sheet, left), _evaluate(sheet, right))
        case ast.Call(ast.Name("IF"), [test, then, otherwise]):
            return _evaluate(sheet, then if _evaluate(sheet, test) else otherwise)
        case ast.Call(ast.Name("SUM"), [ast.Name(first), ast.Name(last)]):
            return sum(value_of(sheet, cell.coordinate) for row in sheet[first:last] for cell in row)
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name](*(_evaluate(sheet, one) for one in arguments))
    raise NotImplementedError(ast.dump(node))
