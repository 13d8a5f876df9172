"""Moving rows of numbers into the lanes of vectors and back."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import ndarray

from harken.kernels.lanes import Lanes, width
from harken.kernels.runtime import helper


def _pointers(context: Any, builder: Any, kind: Any, lanes: int, values: Any) -> list[Any]:
    """Where column n of each lane's row lies. Lanes past the last row point into that row."""
    rows, first, n = context.make_array(kind)(context, builder, values[0]), values[1], values[2]
    last = builder.sub(builder.extract_value(rows.shape, 0), first.type(1))
    pointers = []
    for lane in range(lanes):
        row = builder.add(first, first.type(lane))
        row = builder.select(builder.icmp_signed("<", row, last), row, last)
        pointers.append(cgutils.get_item_pointer(context, builder, kind, rows, [row, n]))
    return pointers


def _convert(builder: Any, vector: Any, element: Any) -> Any:
    if vector.type.element == element:
        return vector
    convert = builder.fpext if element == ir.DoubleType() else builder.fptrunc
    return convert(vector, ir.VectorType(element, vector.type.count))


@intrinsic
def _gather(_: Any, rows: Any, first: Any, n: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = ir.VectorType(context.get_value_type(rows.dtype), like.lanes)(None)
        for lane, pointer in enumerate(_pointers(context, builder, rows, like.lanes, values)):
            vector = builder.insert_element(vector, builder.load(pointer), ir.IntType(32)(lane))
        return _convert(builder, vector, like.machine_type.element)

    return like(rows, types.intp, types.intp, like), generate


@intrinsic
def _scatter(_: Any, rows: Any, first: Any, n: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        stored = _convert(builder, values[3], context.get_value_type(rows.dtype))
        pointers = _pointers(context, builder, rows, vector.lanes, values)
        # Downwards, so that the last row's own lane overwrites the spare ones.
        for lane in reversed(range(vector.lanes)):
            builder.store(builder.extract_element(stored, ir.IntType(32)(lane)), pointers[lane])
        return context.get_dummy_value()

    return types.none(rows, types.intp, types.intp, vector), generate


@helper
def load_rows(rows: ndarray, first: int, lanes: Lanes) -> None:
    """Lay the rows from `first` on side by side, one a lane. The last row fills spare lanes."""
    for n in range(rows.shape[1]):
        lanes[n] = _gather(rows, first, n, lanes[n])


@helper
def store_rows(lanes: Lanes, rows: ndarray, first: int) -> None:
    for n in range(rows.shape[1]):
        _scatter(rows, first, n, lanes[n])


@helper
def all_zero(rows: ndarray, first: int, lanes: Lanes) -> bool:
    """Whether a lane group is nothing but padding or digital silence."""
    for row in range(first, min(first + width(lanes), len(rows))):
        for n in range(rows.shape[1]):
            if rows[row, n] != 0:
                return False
    return True


@helper
def groups(start: int, stop: int, lanes: Lanes) -> range:
    """The first rows of the lane groups that begin between `start` and `stop`."""
    return range((start + width(lanes) - 1) // width(lanes) * width(lanes), stop, width(lanes))
