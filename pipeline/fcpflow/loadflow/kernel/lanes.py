"""Numbers that hold one value for each of several cases, as types that numba can compile.

`Lanes` are real and `Phasors` complex. Both mix with plain numbers in arithmetic. Comparing gives a `Mask`:
an integer with one bit for each lane. LLVM lowers the vectors to whatever the processor has.
"""

import operator
import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import lower_builtin, lower_getattr_generic, models, register_model

Lanes: TypeAlias = Any
Phasors: TypeAlias = Any
Mask: TypeAlias = Any


def _width() -> int:
    """What one of the processor's widest registers holds, and at least four."""
    if (asked := os.environ.get("FCPFLOW_LANES", "")) in ("2", "4", "8", "16"):
        return int(asked)
    host = config.CPU_NAME is None and config.CPU_FEATURES is None
    return 8 if host and binding.get_host_cpu_features().get("avx512f") else 4


WIDTH = _width()
# As numpy integers, or numba would compile a function again for each constant that it is given.
NO_LANES: Mask = np.int64(0)
ALL_LANES: Mask = np.int64(2**WIDTH - 1)
WORD = ir.IntType(64)
_VECTOR, _WORDS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(WORD, WIDTH)


class Vector(types.Type):  # type: ignore[misc]
    """The numba type of both."""


LANES, PHASORS = Vector("Lanes"), Vector("Phasors")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, _VECTOR if kind == LANES else ir.ArrayType(_VECTOR, 2))


def splat(value: float | complex) -> Lanes:
    """The same value in every lane."""


def phasor(real: Lanes, imaginary: Lanes) -> Phasors:
    """Join the two parts."""


def conj(value: Phasors) -> Phasors:
    """The complex conjugate."""


def sqrt(value: Lanes) -> Lanes:
    """The square root."""


def nearest_whole(value: Lanes) -> Lanes:
    """A tie goes to the even one."""


def larger(first: Lanes, second: Lanes) -> Lanes:
    """The second, where either is NaN."""


def smaller(first: Lanes, second: Lanes) -> Lanes:
    """The second, where either is NaN."""


def where(mask: Mask, chosen: Lanes, other: Lanes) -> Lanes:
    """`chosen` in the lanes of the mask. It serves phasors too."""


def in_lane(value: Lanes, lane: int) -> Any:
    """One lane's value, as a plain number."""


class _Parts(NamedTuple):
    real: Any
    imag: Any = None


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> _Parts:
    if kind == LANES:
        return _Parts(value)
    if kind == PHASORS:
        return _Parts(*cgutils.unpack_tuple(builder, value, 2))
    if isinstance(kind, types.Complex):
        return _Parts(*(_spread(builder, builder.extract_value(value, part)) for part in range(2)))
    return _Parts(_spread(builder, context.cast(builder, value, kind, types.float64)))


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _joined(builder: Any, parts: _Parts) -> Any:
    return parts.real if parts.imag is None else cgutils.pack_array(builder, parts)


def _widest(*kinds: Any) -> Vector:
    return PHASORS if any(kind == PHASORS or isinstance(kind, types.Complex) for kind in kinds) else LANES


def _define(function: Any, count: int, emit: Callable[..., Any], result: Any = None, raw: int = -1) -> None:
    """Teach numba a function of `count` arguments. All but the one at `raw` reach `emit` as vectors."""
    ours = function.__module__ == __name__

    @infer_global(function)
    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: Any, _: Any) -> Any:
            numeric = len(kinds) == count and all(isinstance(kind, Vector | types.Number) for kind in kinds)
            if numeric and (ours or any(isinstance(kind, Vector) for kind in kinds)):
                return (result or _widest(*kinds))(*map(types.unliteral, kinds))
            return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = enumerate(zip(signature.args, values, strict=True))
        made = emit(
            builder,
            *(value if k == raw else _parts(context, builder, kind, value) for k, (kind, value) in given),
        )
        return _joined(builder, made) if isinstance(made, _Parts) else made

    mixed = [(Vector,)] if count == 1 else [(Vector, Vector), (Vector, types.Number), (types.Number, Vector)]
    for kinds in [(types.Any,) * count] if ours else mixed:
        lower_builtin(function, *kinds)(lower)


def _by_part(instruction: Callable[[Any, Any], Any], a: _Parts, b: _Parts) -> _Parts:
    if a.imag is None and b.imag is None:
        return _Parts(instruction(a.real, b.real))
    zero = ir.Constant(_VECTOR, None)
    return _Parts(instruction(a.real, b.real), instruction(a.imag or zero, b.imag or zero))


def _product(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    a, b = (b, a) if a.imag is None else (a, b)
    if b.imag is None:
        return _Parts(builder.fmul(a.real, b.real), a.imag and builder.fmul(a.imag, b.real))
    real = builder.fsub(builder.fmul(a.real, b.real), builder.fmul(a.imag, b.imag))
    return _Parts(real, builder.fadd(builder.fmul(a.real, b.imag), builder.fmul(a.imag, b.real)))


def _quotient(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    assert a.imag is None and b.imag is None, "only real lanes are divided"
    return _Parts(builder.fdiv(a.real, b.real))


def _chosen(builder: Any, mask: Any, a: _Parts, b: _Parts) -> _Parts:
    bits = builder.trunc(mask, ir.IntType(WIDTH))
    if WIDTH <= 4:
        ones = _ones_in_lanes(builder, bits)
        return _by_part(lambda x, y: _blended(builder, ones, x, y), a, b)
    flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH))
    return _by_part(lambda x, y: builder.select(flags, x, y), a, b)


def _ones_in_lanes(builder: Any, bits: Any) -> Any:
    """A mask as a whole vector, from a table. Only AVX-512 can use an integer's bits as they are."""
    if (table := builder.module.globals.get("ones_in_lanes")) is None:
        rows = [_WORDS([-(mask >> lane & 1) for lane in range(WIDTH)]) for mask in range(2**WIDTH)]
        table = cgutils.global_constant(builder, "ones_in_lanes", ir.Constant.literal_array(rows))
    return builder.load(builder.gep(table, [WORD(0), builder.zext(bits, WORD)], inbounds=True))


def _blended(builder: Any, ones: Any, chosen: Any, other: Any) -> Any:
    """By bits, since LLVM turns a `select` into a masked store, which is very slow on AMD's processors."""
    chosen, other = builder.bitcast(chosen, _WORDS), builder.bitcast(other, _WORDS)
    words = builder.or_(builder.and_(chosen, ones), builder.and_(other, builder.not_(ones)))
    return builder.bitcast(words, _VECTOR)


def _compared(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, a: _Parts, b: _Parts) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(sign, a.real, b.real), ir.IntType(WIDTH))
        return builder.zext(bits, WORD)

    return emit


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a.real, b.real), a.real, b.real)


def _of_llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: _Parts) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), [a.real]
        )

    return emit


for _plain, _in_place, _emit in (
    (operator.add, operator.iadd, lambda builder, a, b: _by_part(builder.fadd, a, b)),
    (operator.sub, operator.isub, lambda builder, a, b: _by_part(builder.fsub, a, b)),
    (operator.mul, operator.imul, _product),
    (operator.truediv, operator.itruediv, _quotient),
):
    _define(_plain, 2, _emit)
    _define(_in_place, 2, _emit)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), 2, _compared(_sign), types.int64)
for _function, _name in ((abs, "fabs"), (sqrt, "sqrt"), (nearest_whole, "rint")):
    _define(_function, 1, _of_llvm(_name))
_define(operator.neg, 1, lambda builder, a: _Parts(builder.fneg(a.real), a.imag and builder.fneg(a.imag)))
_define(splat, 1, lambda builder, a: a)
_define(phasor, 2, lambda builder, a, b: _Parts(a.real, b.real), PHASORS)
_define(conj, 1, lambda builder, a: _Parts(a.real, builder.fneg(a.imag)))
_define(larger, 2, _extreme(">"))
_define(smaller, 2, _extreme("<"))
_define(where, 3, _chosen, raw=0)
_define(in_lane, 2, lambda builder, a, lane: builder.extract_element(a.real, lane), types.float64, raw=1)


@infer_getattr
class _PartTemplate(AttributeTemplate):  # type: ignore[misc]
    key = Vector

    def generic_resolve(self, kind: Vector, name: str) -> Vector | None:
        return LANES if kind == PHASORS and name in _Parts._fields else None


lower_getattr_generic(Vector)(
    lambda context, builder, kind, value, name: builder.extract_value(value, _Parts._fields.index(name))
)
