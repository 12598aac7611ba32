"""Lanes in and out of arrays. An index is a number or a tuple, and is never negative."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from rtrumpet.native.lanes import LANES, as_vector, half_lanes_type, lanes_type, shuffle

_READING_NEAREST_DATA = (0, 3, 1)

_QUAD = 4


def _indices(context: Any, builder: Any, kind: Any, index: Any) -> list[Any]:
    if not isinstance(kind, types.BaseTuple):
        return [context.cast(builder, index, kind, types.intp)]
    pairs = zip(cgutils.unpack_tuple(builder, index), kind, strict=True)
    return [context.cast(builder, *pair, types.intp) for pair in pairs]


def _element(context: Any, builder: Any, kind: Any, array: Any, indices: list[Any]) -> Any:
    """Indices that are left out at the end are 0."""
    whole = indices + [cgutils.intp_t(0)] * (kind.ndim - len(indices))
    view = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, view, whole)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    indices = _indices(context, builder, signature.args[1], values[1])
    return _element(context, builder, signature.args[0], values[0], indices)


def _load(builder: Any, pointer: Any, count: int = LANES) -> Any:
    stored = ir.VectorType(pointer.type.pointee, count)
    vector = builder.load(builder.bitcast(pointer, stored.as_pointer()), align=4)
    return builder.fptrunc(vector, ir.VectorType(ir.FloatType(), count))


def _store(builder: Any, pointer: Any, vector: Any) -> None:
    stored = ir.VectorType(pointer.type.pointee, vector.type.count)
    place = builder.bitcast(pointer, stored.as_pointer())
    builder.store(builder.fpext(vector, stored), place, align=4)


def _type_load(_typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _load(builder, _pointer(context, builder, signature, values))

    return (lanes_type(array, index), generate) if array.dtype in types.real_domain else None


def _type_store(_typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = as_vector(context, builder, value, values[2])
        _store(builder, _pointer(context, builder, signature, values), vector)

    return (types.void(array, index, value), generate) if array.dtype in types.real_domain else None


def _type_prefetch(_typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(_pointer(context, builder, signature, values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *[cgutils.int32_t] * 3])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(prefetch, [pointer, *map(cgutils.int32_t, _READING_NEAREST_DATA)])

    return types.void(array, index), generate


def _type_sample(_typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values)
        if array.ndim == 2:
            return _load(builder, pointer, half_lanes_type.count)
        return context.cast(builder, builder.load(pointer), array.dtype, types.float64)

    return (half_lanes_type if array.ndim == 2 else types.float64)(array, index), generate


def _type_set_sample(_typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values)
        if array.ndim == 2:
            _store(builder, pointer, values[2])
        else:
            builder.store(values[2], pointer)

    return types.void(array, index, value if array.ndim == 2 else array.dtype), generate


def _rows(context: Any, builder: Any, kind: Any, array: Any, top: Any, left: Any) -> list[Any]:
    """A pointer into each of sixteen rows, of an array that has no gaps."""
    first = _element(context, builder, kind, array, [top, left])
    width = builder.extract_value(context.make_array(kind)(context, builder, array).shape, 1)
    return [builder.gep(first, [builder.mul(width, width.type(row))]) for row in range(LANES)]


def _in_each_quad(picks: tuple[int, ...]) -> list[int]:
    """Picks from 4 on are the second vector's. Shuffles within 128 bits are quick everywhere."""
    return [at + k % _QUAD + k // _QUAD * LANES for at in range(0, LANES, _QUAD) for k in picks]


def _joined(builder: Any, pieces: list[Any]) -> Any:
    while len(pieces) > 1:
        picks = list(range(2 * pieces[0].type.count))
        pieces = [shuffle(builder, *x, picks) for x in zip(pieces[::2], pieces[1::2], strict=True)]
    return pieces[0]


def _type_transpose(_typing_context: Any, source: Any, _top: Any, _left: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        (top, left), quad = values[1:3], ir.VectorType(ir.FloatType(), _QUAD).as_pointer()
        places = iter(_rows(context, builder, target, values[3], left, top))
        riffles = _in_each_quad((0, 4, 1, 5)), _in_each_quad((2, 6, 3, 7))
        firsts = _rows(context, builder, source, values[0], top, left)
        for column in range(0, LANES, _QUAD):
            starts = [builder.gep(first, [left.type(column)]) for first in firsts]
            quads = [builder.load(builder.bitcast(x, quad), align=4) for x in starts]
            rows = [_joined(builder, quads[first::_QUAD]) for first in range(_QUAD)]
            for _ in range(2):  # each moves one bit of the row's number to the column's
                pairs = zip(rows[:2], rows[2:], strict=True)
                rows = [shuffle(builder, *pair, picks) for pair in pairs for picks in riffles]
            for row in rows:
                _store(builder, next(places), row)

    return types.void(source, types.intp, types.intp, target), generate


def _type_row_totals(_typing_context: Any, square: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        def fold(first: Any, second: Any, picks: list[int], gap: int) -> Any:
            others = shuffle(builder, first, second, [pick + gap for pick in picks])
            return builder.fadd(shuffle(builder, first, second, picks), others)

        zero = cgutils.intp_t(0)
        rows = [_load(builder, x) for x in _rows(context, builder, square, values[0], zero, zero)]
        # The wide steps come first, while they are many, as they only rename narrow registers.
        halves = [*range(8), *range(16, 24)]
        quads = [at + k for at in (0, 16, 8, 24) for k in range(_QUAD)]
        rows = [fold(rows[n], rows[n + 8], halves, 8) for n in range(8)]
        rows = [fold(rows[n], rows[n + 4], quads, 4) for n in range(4)]
        rows = [fold(rows[n], rows[n + 1], _in_each_quad((0, 1, 4, 5)), 2) for n in (0, 2)]
        return fold(rows[0], rows[1], _in_each_quad((0, 2, 4, 6)), 1)

    return lanes_type(square), generate


def array_at(context: Any, builder: Any, kind: Any, pointer: Any, shape: tuple[int, ...]) -> Any:
    """An array of one or two dimensions over memory that something else owns."""
    view, size = context.make_array(kind)(context, builder), kind.dtype.bitwidth // 8
    lengths, strides = (
        [cgutils.intp_t(number) for number in numbers]
        for numbers in (shape, (shape[-1] * size, size)[-len(shape) :])
    )
    populate_array(view, builder.bitcast(pointer, view.data.type), lengths, strides, size, None)
    return view._getvalue()


def _type_new_square(_typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, _values: Any) -> Any:
        with builder.goto_entry_block():
            stack_slot = builder.alloca(lanes_type.vector, LANES)
        return array_at(context, builder, signature.return_type, stack_slot, (LANES, LANES))

    return types.float32[:, ::1](), generate


load, store = intrinsic(_type_load), intrinsic(_type_store)  # sixteen, from the index on
prefetch = intrinsic(_type_prefetch)
# Of one signal [n] as a float, or of eight [n, lane] as lanes.
sample, set_sample = intrinsic(_type_sample), intrinsic(_type_set_sample)
transpose_square = intrinsic(_type_transpose)  # at (top, left) of one, to (left, top) of another
row_totals = intrinsic(_type_row_totals)  # of a square; far cheaper than sixteen `total`s
new_square = intrinsic(_type_new_square)  # on the caller's stack
