"""Arrays of SIMD vectors for numba.

An array takes `a[i]`, `a[i:j]` and `len(a)`. Indices are never negative: numba's wrap-around
for them would cost as much as the arithmetic. A slice counts a reference, so inner loops add
offsets instead.
"""

import operator
from functools import wraps
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from harken.kernels.runtime import helper
from harken.kernels.simd import VECTOR_BYTES, VectorType

Lanes = Any


class _LanesType(types.Type):
    def __init__(self, vector: VectorType) -> None:
        self.vector = vector
        super().__init__(name=f"array_of_{vector}")


@register_model(_LanesType)
class _LanesModel(models.StructModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        members = [
            ("meminfo", types.MemInfoPointer(kind.vector.number)),
            ("data", types.CPointer(kind.vector)),
            ("size", types.intp),
        ]
        super().__init__(manager, kind, members)


def _fields(context: Any, builder: Any, kind: Any, value: Any = None) -> Any:
    return cgutils.create_struct_proxy(kind)(context, builder, value=value)


def data_of(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """For an intrinsic: the pointer to an array's first vector."""
    return _fields(context, builder, kind, value).data


def _view(context: Any, builder: Any, kind: Any, meminfo: Any, data: Any, size: Any) -> Any:
    view = _fields(context, builder, kind)
    view.meminfo, view.data, view.size = meminfo, builder.bitcast(data, view.data.type), size
    context.nrt.incref(builder, kind, view._getvalue())
    return view._getvalue()


@intrinsic
def as_vectors(_: Any, array: Any) -> Any:
    """A contiguous array of floats seen as vectors."""
    kind = _LanesType(VectorType(array.dtype))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        numbers = context.make_array(array)(context, builder, values[0])
        size = builder.sdiv(numbers.nitems, numbers.nitems.type(kind.vector.lanes))
        return _view(context, builder, kind, numbers.meminfo, numbers.data, size)

    return (kind(array), generate) if array.layout == "C" else None


@intrinsic
def width(_: Any, array: Any) -> Any:
    """How many lanes the array's vectors have."""
    return types.intp(array), lambda context, *_: context.get_constant(
        types.intp, array.vector.lanes
    )


@intrinsic
def _length(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _fields(context, builder, array, values[0]).size

    return types.intp(array), generate


@intrinsic
def _read(_: Any, array: Any, index: Any) -> Any:
    def element(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = data_of(context, builder, array, values[0])
        return builder.load(builder.gep(data, [values[1]], inbounds=True), align=4)

    def part(context: Any, builder: Any, _: Any, values: Any) -> Any:
        whole = _fields(context, builder, array, values[0])
        bounds = context.make_helper(builder, index, values[1])
        inside = builder.icmp_signed("<", bounds.stop, whole.size)
        size = builder.sub(builder.select(inside, bounds.stop, whole.size), bounds.start)
        data = builder.gep(whole.data, [bounds.start], inbounds=True)
        return _view(context, builder, array, whole.meminfo, data, size)

    if index == types.slice2_type:
        return array(array, index), part
    return array.vector(array, types.intp), element


@intrinsic
def _write(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = data_of(context, builder, array, values[0])
        builder.store(values[2], builder.gep(data, [values[1]], inbounds=True), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, array.vector), generate


def _overload(symbol: Any, implementation: Any) -> None:
    @wraps(implementation)
    def choose(array: Any, *_: Any) -> Any:
        return implementation if isinstance(array, _LanesType) else None

    overload(symbol, jit_options={"forceinline": True})(choose)


_overload(len, lambda array: _length(array))
_overload(operator.getitem, lambda array, index: _read(array, index))
_overload(operator.setitem, lambda array, index, vector: _write(array, index, vector))


@helper
def vectors(count: int, dtype: Any = np.float64) -> Lanes:
    """Zeroed vectors, none of which straddles a cache line."""
    memory = np.zeros((count + 1) * VECTOR_BYTES, np.uint8)
    skip = -np.int64(memory.ctypes.data) % VECTOR_BYTES
    return as_vectors(memory[skip : skip + count * VECTOR_BYTES].view(dtype))


@intrinsic
def number_type(_: Any, array: Any) -> Any:
    return types.NumberClass(array.vector.number)(
        array
    ), lambda context, *_: context.get_dummy_value()


@helper
def vectors_like(other: Lanes, count: int) -> Lanes:
    return vectors(count, number_type(other))
