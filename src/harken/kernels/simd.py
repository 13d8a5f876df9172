"""SIMD vectors for numba, so that a loop written for one frame runs on several at once.

Vectors take + - * / with each other and with numbers. Each lane holds a different frame, so no
sum ever crosses lanes and no frame can affect another.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

VECTOR_BYTES = 64 if binding.get_host_cpu_features().get("avx512f") else 32

Vector = Any


class VectorType(types.Type):
    def __init__(self, number: Any) -> None:
        self.number, self.bits = number, number.bitwidth
        self.lanes = VECTOR_BYTES * 8 // self.bits
        super().__init__(name=f"{number}x{self.lanes}")

    @property
    def machine_type(self) -> Any:
        return ir.VectorType(ir.DoubleType() if self.bits == 64 else ir.FloatType(), self.lanes)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.machine_type)


def lower(instruction: Callable[..., Any], *operands: Any) -> Any:
    """An intrinsic's signature and code. Numbers are copied to every lane of the operands' type."""
    kind = next((o for o in operands if isinstance(o, VectorType)), VectorType(types.float64))

    def widen(context: Any, builder: Any, value: Any, given: Any) -> Any:
        if given == kind:
            return value
        number = context.cast(builder, value, given, kind.number)
        single = builder.insert_element(kind.machine_type(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), kind.lanes)(0))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return instruction(builder, *(widen(context, builder, *pair) for pair in pairs))

    return kind(*operands), generate


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """A float64 vector."""
    return lower(lambda _builder, x: x, number)


@intrinsic
def splat_like(_: Any, vector: Any, number: Any) -> Any:
    return lower(lambda _builder, _vector, x: x, vector, number)


@intrinsic
def if_greater(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def select(builder: Any, x: Any, y: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", x, y), yes, no)

    return lower(select, left, right, then, otherwise)


def _builtin(name: str) -> Any:
    @intrinsic
    def apply(_: Any, vector: Any) -> Any:
        def call(builder: Any, x: Any) -> Any:
            signature = ir.FunctionType(x.type, [x.type])
            symbol = f"llvm.{name}.v{vector.lanes}f{vector.bits}"
            function = cgutils.get_or_insert_function(builder.module, signature, symbol)
            return builder.call(function, [x])

        return lower(call, vector)

    return apply


sqrt, rint = _builtin("sqrt"), _builtin("rint")


def _define_arithmetic(name: str, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return lower(lambda builder, x, y: getattr(builder, instruction)(x, y), left, right)

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba matches it to the lambda
        ours = isinstance(left, VectorType) or isinstance(right, VectorType)
        return (lambda left, right: apply(left, right)) if ours else None

    for symbol in (getattr(operator, name), getattr(operator, f"i{name}")):
        overload(symbol, jit_options={"fastmath": {"contract"}, "forceinline": True})(choose)


for _names in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_arithmetic(*_names)
