"""A formula's value, in arithmetic that neither overflows nor loses digits to cancellation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import mpmath

from .syntax import Formula, Node

_DIGITS = 50
# Past these sizes, in bits, the time that mpmath takes has no bound.
_LARGEST_ARGUMENT = 200
_LARGEST_VALUE = 2**60
_UNDEFINED = complex(math.nan, math.nan)

_math = mpmath.MPContext()
_math.dps = _DIGITS


def formula_value(formula: Formula, frequency: float, values: Mapping[str, float]) -> complex:
    """Z at a frequency in Hz, or NaN where the formula has no value."""
    w = 2 * _math.pi * frequency
    names = {"f": frequency, "w": w, "s": _math.j * w, "j": _math.j, "pi": +_math.pi, "e": +_math.e, **values}
    try:
        return complex(_value(formula.root, names))
    except (ArithmeticError, ValueError, mpmath.libmp.NoConvergence):
        return _UNDEFINED


def _value(node: Node, names: Mapping[str, Any]) -> Any:
    if not node.operands:
        return _math.convert(names[node.name] if node.name else node.number)
    value = _apply(node.operation, [_value(operand, names) for operand in node.operands])
    if not _math.isfinite(value):
        raise OverflowError
    # A part that is negligible beside the other, such as what is left of tanh's, can have an absurd exponent too.
    parts = [_math.zero if _math.mag(part) < -_LARGEST_VALUE else part for part in (value.real, value.imag)]
    if _math.mag(value) > _LARGEST_VALUE:
        raise OverflowError
    return _without_negligible_part(*parts)


def _without_negligible_part(real: Any, imaginary: Any) -> Any:
    """mpmath adds the squares of the parts exactly, which takes as many bits as their exponents differ by."""
    if not imaginary or _math.mag(imaginary) < _math.mag(real) - 4000:
        return real
    return _math.mpc(0 if _math.mag(real) < _math.mag(imaginary) - 4000 else real, imaginary)


def _apply(operation: str, operands: list[Any]) -> Any:
    x = operands[-1]
    if operation == "sum":
        return _math.fsum(operands)
    if operation == "product":
        return _math.fprod(operands)
    if operation == "negate":
        return -x
    if operation == "invert":
        return 1 / x
    if operation in ("sqrt", "log", "ln", "log10"):
        return getattr(_math, operation)(x)
    if _math.mag(x) > _LARGEST_ARGUMENT:
        raise OverflowError
    if _math.mag(x) < -4000:
        x = _math.zero
    if operation == "power":
        return _math.power(operands[0], x)
    if operation.startswith("besseli"):
        return _math.besseli(int(operation[-1]), x)
    return getattr(_math, operation)(x)
