"""Moving rows of numbers into the lanes of vectors and back. Each row is contiguous."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import ndarray

from harken.kernels.lanes import Lanes, data_of, width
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


def _transposed(builder: Any, square: list[Any]) -> list[Any]:
    """Interleaving the first half of the vectors with the second, again and again, transposes."""
    size = len(square)
    masks = [
        ir.VectorType(ir.IntType(32), size)([start + n // 2 + n % 2 * size for n in range(size)])
        for start in (0, size // 2)
    ]
    for _ in range(size.bit_length() - 1):
        pairs = zip(square[: size // 2], square[size // 2 :], strict=True)
        square = [builder.shuffle_vector(*pair, mask) for pair in pairs for mask in masks]
    return square


def _square(context: Any, builder: Any, signature: Any, values: Any) -> tuple[list[Any], list[Any]]:
    """Pointers to a square from column n on: in each row, and among the lanes."""
    rows, lanes = signature.args[0], signature.args[3]
    size, data = lanes.vector.lanes, data_of(context, builder, lanes, values[3])
    stored = ir.VectorType(context.get_value_type(rows.dtype), size).as_pointer()
    return (
        [builder.bitcast(own, stored) for own in _pointers(context, builder, rows, size, values)],
        [builder.gep(data, [builder.add(values[2], values[2].type(k))]) for k in range(size)],
    )


@intrinsic
def _load_square(_: Any, rows: Any, first: Any, n: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sources, targets = _square(context, builder, signature, values)
        element = lanes.vector.machine_type.element
        square = [_convert(builder, builder.load(own, align=4), element) for own in sources]
        for vector, target in zip(_transposed(builder, square), targets, strict=True):
            builder.store(vector, target, align=4)
        return context.get_dummy_value()

    return types.none(rows, types.intp, types.intp, lanes), generate


@intrinsic
def _store_square(_: Any, rows: Any, first: Any, n: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        targets, sources = _square(context, builder, signature, values)
        square = _transposed(builder, [builder.load(own, align=4) for own in sources])
        for vector, target in reversed(list(zip(square, targets, strict=True))):
            stored = _convert(builder, vector, context.get_value_type(rows.dtype))
            builder.store(stored, target, align=4)
        return context.get_dummy_value()

    return types.none(rows, types.intp, types.intp, lanes), generate


@helper
def load_rows(rows: ndarray, first: int, lanes: Lanes) -> None:
    """Lay the rows from `first` on side by side, one a lane. The last row fills spare lanes."""
    size, columns = width(lanes), rows.shape[1]
    if columns < size:
        for n in range(columns):
            lanes[n] = _gather(rows, first, n, lanes[n])
        return
    for n in range(0, columns, size):
        _load_square(rows, first, min(n, columns - size), lanes)


@helper
def store_rows(lanes: Lanes, rows: ndarray, first: int) -> None:
    size, columns = width(lanes), rows.shape[1]
    if columns < size:
        for n in range(columns):
            _scatter(rows, first, n, lanes[n])
        return
    for n in range(0, columns, size):
        _store_square(rows, first, min(n, columns - size), lanes)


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
