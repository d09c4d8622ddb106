"""Hand a record of arrays to compiled code as one address.

numba would pass every field of every array to each function in turn, which is slow to compile and to call.
Here a table says where the arrays are, and compiled code reads an entry when it needs it.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeAlias, get_type_hints

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model

from fcpflow.compiled import entry
from fcpflow.loadflow.kernel.lanes import LANES, PHASORS, WIDTH, WORD, Vector
from fcpflow.network.model import Floats, Ints

_ENTRY = 4  # an address, and the lengths of up to three axes
_ALIGNMENT = 128
_LANE_AXES = {LANES: (WIDTH,), PHASORS: (2, WIDTH)}


class Of(NamedTuple):
    """A field's kind of element, and its number of axes."""

    element: Any
    axes: int


class Last(NamedTuple):
    """The length of a field's last axis, where it is always the same. Indexing then needs no multiplying."""

    length: int


Index1: TypeAlias = Annotated[Any, Of(np.uint32, 1)]  # unsigned, so that no negative index is allowed for
Index2: TypeAlias = Annotated[Any, Of(np.uint32, 2)]
Ints1: TypeAlias = Annotated[Any, Of(np.int64, 1)]
Ints2: TypeAlias = Annotated[Any, Of(np.int64, 2)]
Flags1: TypeAlias = Annotated[Any, Of(np.bool_, 1)]
Flags2: TypeAlias = Annotated[Any, Of(np.bool_, 2)]
Floats1: TypeAlias = Annotated[Any, Of(np.float64, 1)]
Floats2: TypeAlias = Annotated[Any, Of(np.float64, 2)]
Floats3: TypeAlias = Annotated[Any, Of(np.float64, 3)]
Complexes1: TypeAlias = Annotated[Any, Of(np.complex128, 1)]
Complexes2: TypeAlias = Annotated[Any, Of(np.complex128, 2)]
Complexes3: TypeAlias = Annotated[Any, Of(np.complex128, 3)]
Lanes1: TypeAlias = Annotated[Any, Of(LANES, 1)]
Lanes2: TypeAlias = Annotated[Any, Of(LANES, 2)]
Lanes3: TypeAlias = Annotated[Any, Of(LANES, 3)]
Phasors1: TypeAlias = Annotated[Any, Of(PHASORS, 1)]
Phasors2: TypeAlias = Annotated[Any, Of(PHASORS, 2)]


def vectors(element: Vector, *shape: int) -> Floats:
    """Zeros for a field of lanes or phasors, aligned as vector instructions need."""
    full = (*shape, *_LANE_AXES[element])
    spare = np.zeros(math.prod(full) + _ALIGNMENT // 8)
    start = -_address(spare) % _ALIGNMENT // 8
    return spare[start : start + math.prod(full)].reshape(full)


class Packed:
    """It keeps the arrays alive. One that is not of its field's type is copied, so cannot take results."""

    def __init__(self, record: Any) -> None:
        kind: Any = type(record)
        self._arrays = tuple(map(np.ascontiguousarray, record, _dtypes(kind)))
        self._table = np.empty(_ENTRY * len(record), dtype=np.int64)
        self.address: int = _fill(self._table, self._arrays)


@entry
def _address(array: Floats) -> int:
    return np.int64(array.ctypes.data)  # type: ignore[return-value]


def _write_entries(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, values[0]).data
    for field, kind in enumerate(signature.args[1]):
        array = context.make_array(kind)(context, builder, builder.extract_value(values[1], field))
        words = [builder.ptrtoint(array.data, WORD), *cgutils.unpack_tuple(builder, array.shape)]
        for k, word in enumerate(words[:_ENTRY]):
            builder.store(word, builder.gep(table, [WORD(_ENTRY * field + k)]))
    return builder.ptrtoint(table, WORD)


_entries = intrinsic(lambda _, table, arrays: (types.int64(table, arrays), _write_entries))


@entry
def _fill(table: Ints, arrays: tuple[Any, ...]) -> int:
    """Returns the table's own address. Python would take longer over this than a small batch does."""
    return _entries(table, arrays)  # type: ignore[no-any-return]


def opener(record: type) -> Callable[[int], Any]:
    """A function with which compiled code turns the address back into the record."""

    def opened(_: Any, address: Any) -> Any:
        return _Bundle(record)(address), lambda _, builder, __, values: builder.inttoptr(
            values[0], WORD.as_pointer()
        )

    return intrinsic(opened)  # type: ignore[no-any-return]


@cache
def _fields(record: type) -> dict[str, Of]:
    return {name: hint.__metadata__[0] for name, hint in get_type_hints(record, include_extras=True).items()}


@cache
def _last_lengths(record: type) -> dict[str, int]:
    hints = get_type_hints(record, include_extras=True).items()
    return {name: one.length for name, hint in hints for one in hint.__metadata__ if isinstance(one, Last)}


@cache
def _dtypes(record: type) -> list[Any]:
    """The fields' types as numpy holds them. `_fill` then takes such a record, and refuses any other axes."""
    fields = _fields(record).values()
    dtypes = [np.dtype(float if element in _LANE_AXES else element) for element, _ in fields]
    arrays = [
        types.Array(from_dtype(dtype), axes + len(_LANE_AXES.get(element, ())), "C", readonly=True)
        for dtype, (element, axes) in zip(dtypes, fields, strict=True)
    ]
    fill: Any = _fill
    with global_compiler_lock:
        fill.disable_compile(False)
        fill.compile((types.int64[::1], types.Tuple(arrays)))
        fill.disable_compile()
    return dtypes


class _Bundle(types.Type):  # type: ignore[misc]
    def __init__(self, record: type) -> None:
        self.record = record
        super().__init__(record.__name__)

    def field(self, name: str) -> Any:
        element, axes = _fields(self.record)[name]
        return types.Array(
            element if isinstance(element, Vector) else from_dtype(np.dtype(element)), axes, "C"
        )


@register_model(_Bundle)
class _BundleModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Bundle) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@infer_getattr
class _FieldTemplate(AttributeTemplate):  # type: ignore[misc]
    key = _Bundle

    def generic_resolve(self, kind: _Bundle, name: str) -> Any:
        return kind.field(name) if name in _fields(kind.record) else None


def _field(context: Any, builder: Any, kind: _Bundle, table: Any, name: str) -> Any:
    array_type, first = kind.field(name), _ENTRY * list(_fields(kind.record)).index(name)
    address, *shape = words = [
        builder.load(builder.gep(table, [WORD(first + k)])) for k in range(1 + array_type.ndim)
    ]
    for word in words:  # the table never changes, so LLVM may read it once, outside any loop
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    if name in (lengths := _last_lengths(kind.record)):
        shape[-1] = WORD(lengths[name])
    element = context.get_data_type(array_type.dtype)
    strides = [WORD(context.get_abi_sizeof(element))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(array_type)(context, builder)
    data = builder.inttoptr(address, element.as_pointer())
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


lower_getattr_generic(_Bundle)(_field)
