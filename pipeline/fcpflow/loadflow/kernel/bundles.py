"""Hand a record of arrays to compiled code as one address.

numba would pass every field of every array to each function in turn, which is slow to compile and to call.
Here Python writes a table of where the arrays are, and compiled code reads an entry when it needs it.
"""

import ctypes
import math
from array import array as words
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeAlias, get_type_hints

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model

from fcpflow.loadflow.kernel.lanes import LANES, PHASORS, WIDTH, Vector
from fcpflow.network.model import Floats

_ENTRY = 4  # an address, and the lengths of up to three axes
_ALIGNMENT = 128
_BYTES = ctypes.c_char * 0
_WORD = ir.IntType(64)
_LANE_AXES = {LANES: (WIDTH,), PHASORS: (2, WIDTH)}


class Of(NamedTuple):
    """A field's kind of element, and its number of axes."""

    element: Any
    axes: int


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
        dtypes, axes, lane_axes = _layout(kind)
        self._arrays = arrays = list(map(np.ascontiguousarray, record, dtypes))
        entries: list[int] = []
        for array, count, lanes in zip(arrays, axes, lane_axes, strict=True):
            shape = array.shape
            assert len(shape) >= count and shape[count:] == lanes
            entries += (_address(array), *shape, 0, 0)[:_ENTRY]
        self._table = words("q", entries)
        self.address = self._table.buffer_info()[0]


def _address(array: Any) -> int:
    """Through its buffer, which is four times quicker than asking numpy."""
    try:
        return ctypes.addressof(_BYTES.from_buffer(array))
    except TypeError:  # it is read-only
        return int(array.ctypes.data)


def opener(record: type) -> Callable[[int], Any]:
    """A function with which compiled code turns the address back into the record."""

    def opened(_: Any, address: Any) -> Any:
        return _Bundle(record)(address), lambda _, builder, __, values: builder.inttoptr(
            values[0], _WORD.as_pointer()
        )

    return intrinsic(opened)  # type: ignore[no-any-return]


@cache
def _fields(record: type) -> dict[str, Of]:
    return {name: hint.__metadata__[0] for name, hint in get_type_hints(record, include_extras=True).items()}


@cache
def _layout(record: type) -> tuple[list[Any], list[int], list[tuple[int, ...]]]:
    """The fields as numpy holds them: their types, their own numbers of axes, and their lanes' shapes."""
    fields = _fields(record).values()
    dtypes = [np.dtype(float if element in _LANE_AXES else element) for element, _ in fields]
    return dtypes, [axes for _, axes in fields], [_LANE_AXES.get(element, ()) for element, _ in fields]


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
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _FieldTemplate(AttributeTemplate):  # type: ignore[misc]
    key = _Bundle

    def generic_resolve(self, kind: _Bundle, name: str) -> Any:
        return kind.field(name) if name in _fields(kind.record) else None


def _field(context: Any, builder: Any, kind: _Bundle, table: Any, name: str) -> Any:
    array_type, first = kind.field(name), _ENTRY * list(_fields(kind.record)).index(name)
    address, *shape = entry = [
        builder.load(builder.gep(table, [_WORD(first + k)])) for k in range(1 + array_type.ndim)
    ]
    for word in entry:  # the table never changes, so LLVM may read it once, outside any loop
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    element = context.get_data_type(array_type.dtype)
    strides = [_WORD(context.get_abi_sizeof(element))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(array_type)(context, builder)
    data = builder.inttoptr(address, element.as_pointer())
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


lower_getattr_generic(_Bundle)(_field)
