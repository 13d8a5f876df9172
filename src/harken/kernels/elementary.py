"""exp, log and inverse roots of SIMD vectors, for which processors have no fast instruction."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from harken.kernels.runtime import helper
from harken.kernels.simd import Vector, if_greater, lower, rint, splat_like

_LN2, _ROOT2 = math.log(2), math.sqrt(2)
_LOWEST_EXPONENT = -60.0
_INVERSE_FACTORIALS = tuple(1 / math.factorial(n) for n in range(14))
_INVERSE_ODDS = tuple(1 / (2 * n + 1) for n in range(11))


def _layout(vector: Any) -> tuple[Any, int, int]:
    """Integers of the same size, the bits of the fraction, and the bias of the exponent."""
    integers = ir.VectorType(ir.IntType(vector.bits), vector.lanes)
    return (integers, 52, 1023) if vector.bits == 64 else (integers, 23, 127)


@intrinsic
def _is_double(_: Any, vector: Any) -> Any:
    return types.boolean(vector), lambda *_: ir.IntType(1)(vector.bits == 64)


@intrinsic
def _power_of_two(_: Any, exponent: Any) -> Any:
    integers, fraction, bias = _layout(exponent)

    def shift(builder: Any, x: Any) -> Any:
        biased = builder.add(builder.fptosi(x, integers), integers(bias))
        return builder.bitcast(builder.shl(biased, integers(fraction)), x.type)

    return lower(shift, exponent)


@intrinsic
def _binary_exponent(_: Any, positive: Any) -> Any:
    integers, fraction, bias = _layout(positive)

    def shift(builder: Any, x: Any) -> Any:
        biased = builder.lshr(builder.bitcast(x, integers), integers(fraction))
        return builder.sitofp(builder.sub(biased, integers(bias)), x.type)

    return lower(shift, positive)


@helper
def exp(x: Vector) -> Vector:
    """For x <= 0. Below -60, and for NaN, it is exp(-60): well clear of slow subnormals."""
    x = if_greater(x, _LOWEST_EXPONENT, x, _LOWEST_EXPONENT)
    twos = rint(x * (1 / _LN2))
    rest, series = x - twos * _LN2, splat_like(x, 0)
    for n in range(13 if _is_double(x) else 6, -1, -1):
        series = series * rest + _INVERSE_FACTORIALS[n]
    return series * _power_of_two(twos)


@helper
def log(x: Vector) -> Vector:
    """For positive, normal x, by the series of 2 artanh((m - 1) / (m + 1))."""
    twos = _binary_exponent(x * _ROOT2)
    mantissa = x * _power_of_two(0 - twos)
    z, series = (mantissa - 1) / (mantissa + 1), splat_like(x, 0)
    for n in range(10 if _is_double(x) else 4, -1, -1):
        series = series * (z * z) + _INVERSE_ODDS[n]
    return 2 * z * series + twos * _LN2


@intrinsic
def _rough_inverse_root(_: Any, positive: Any) -> Any:
    """Within 3.5 %, by halving the exponent of a float64."""
    integers = _layout(positive)[0]

    def halve(builder: Any, x: Any) -> Any:
        half = builder.lshr(builder.bitcast(x, integers), integers(1))
        return builder.bitcast(builder.sub(integers(0x5FE6EB50C7B537A9), half), x.type)

    return lower(halve, positive)


@helper
def inverse_root(x: Vector, exact: bool) -> Vector:
    """For positive float64, by Newton's method. Unless `exact`, it is within 1e-10.

    That takes a third of the time of a root and a division.
    """
    y, half = _rough_inverse_root(x), 0.5 * x
    for _ in range(3):
        y = y * (1.5 - half * y * y)
    return y * (1.5 - half * y * y) if exact else y
