"""Sixteen or eight 32-bit floats as one value, with a float's arithmetic. One kernel serves all.

LLVM maps it to the machine's vector registers, on x86 and ARM alike. numba's own vectoriser
cannot keep a recursion's state in them.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
HALF_LANES = LANES // 2
_FLAGS = ("contract",)


class LanesType(types.Type):  # type: ignore[misc]
    """What numba knows such a value by. Comparing two gives a mask."""

    def __init__(self, count: int, is_mask: bool = False) -> None:
        super().__init__(f"{'Mask' if is_mask else 'Lanes'}{count}")
        self.count, self.is_mask = count, is_mask
        self.vector = ir.VectorType(ir.IntType(1) if is_mask else ir.FloatType(), count)


lanes_type, half_lanes_type = LanesType(LANES), LanesType(HALF_LANES)
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(picks))(picks))


def as_vector(context: Any, builder: Any, kind: Any, value: Any, count: int = LANES) -> Any:
    """A number goes into every lane."""
    if isinstance(kind, LanesType):
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(lanes_type.vector(ir.Undefined), number, ir.IntType(32)(0))
    return shuffle(builder, first, first, [0] * count)


def _define(function: Any, count: int, is_comparison: bool, build: Callable[..., Any]) -> None:
    """Let a function of so many numbers take lanes in place of any of them."""

    def result_of(*kinds: Any) -> Any:
        others = {kind for kind in kinds if not isinstance(kind, types.Number)}
        is_ours = others in ({lanes_type}, {half_lanes_type})
        return LanesType(others.pop().count, is_comparison) if is_ours else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs, lanes = zip(signature.args, values, strict=True), signature.return_type.count
        return build(builder, *(as_vector(context, builder, *pair, lanes) for pair in pairs))

    typers = {1: lambda a: result_of(a), 2: lambda a, b: result_of(a, b)}  # numba reads their names
    type_callable(function)(lambda _context: typers[count])
    for kinds in itertools.product([LanesType, types.Number], repeat=count):
        if LanesType in kinds:
            lower_builtin(function, *kinds)(generate)


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=_FLAGS)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


def _llvm_function(name: str) -> Callable[..., Any]:
    def build(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(vector := vectors[0].type, [vector] * len(vectors))
        symbol = f"llvm.{name}.v{vector.count}f32"
        function = cgutils.get_or_insert_function(builder.module, kind, symbol)
        return builder.call(function, vectors)

    return build


for _name, _opcode in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_operator, 2, False, _instruction(_opcode))
_define(operator.lt, 2, True, _comparison("<"))
_define(operator.gt, 2, True, _comparison(">"))
_define(abs, 1, False, _llvm_function("fabs"))
_define(math.sqrt, 1, False, _llvm_function("sqrt"))
_define(math.copysign, 2, False, _llvm_function("copysign"))


def _type_choose(_typing_context: Any, condition: Any, if_so: Any, if_not: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args[1:], values[1:], strict=True)
        if isinstance(condition, LanesType):
            vectors = (as_vector(context, builder, *pair, condition.count) for pair in pairs)
            return builder.select(values[0], *vectors)
        return builder.select(*values)

    if isinstance(condition, LanesType):
        return LanesType(condition.count)(condition, if_so, if_not), generate
    return types.float64(types.boolean, types.float64, types.float64), generate


def _type_anywhere(_typing_context: Any, condition: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if not isinstance(condition, LanesType):
            return values[0]
        bits = ir.IntType(condition.count)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(condition), generate


def _type_rarely(_typing_context: Any, _condition: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(cgutils.bool_t, [cgutils.bool_t] * 2)
        expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(expect, [values[0], cgutils.false_bit])

    return types.boolean(types.boolean), generate


def _type_spread(_typing_context: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return as_vector(context, builder, number, values[0])

    return lanes_type(number), generate


def _type_total(_typing_context: Any, _value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = values[0]
        while half := vector.type.count // 2:
            halves = (list(range(start, start + half)) for start in (0, half))
            vector = builder.fadd(*(shuffle(builder, vector, vector, picks) for picks in halves))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(lanes_type), generate


def _type_shift_in(_typing_context: Any, _value: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        first = as_vector(context, builder, number, values[1])
        return shuffle(builder, values[0], first, [LANES, *range(LANES - 1)])

    return lanes_type(lanes_type, number), generate


def _type_deinterleave(_typing_context: Any, _first: Any, _second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        picks = (list(range(first, 2 * LANES, 2)) for first in range(2))
        pair = [shuffle(builder, values[0], values[1], lanes) for lanes in picks]
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(lanes_type, 2)(lanes_type, lanes_type), generate


choose = intrinsic(_type_choose)  # `b if a else c`, lane by lane
anywhere = intrinsic(_type_anywhere)  # whether a comparison holds in any lane
rarely = intrinsic(_type_rarely)  # or LLVM may work out both ways, and wait for the slower
spread = intrinsic(_type_spread)  # one number into every lane
total = intrinsic(_type_total)
shift_in = intrinsic(_type_shift_in)  # each lane into the next, and a number into the first
deinterleave = intrinsic(_type_deinterleave)  # the even and the odd lanes of two vectors in a row
