"""Checks starts, locks and limits against a model's parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from .._components.evaluate import as_number, unknown_parameter
from .._support.errors import CircuitError

Limits: TypeAlias = tuple[float | None, float | None]


def _entries(given: Any, names: Sequence[str], option: str) -> dict[str, Any]:
    if given is None:
        return {}
    if not hasattr(given, "keys"):
        raise CircuitError(
            f"{option} must map parameter names to values, such as {{{names[0]!r}: ...}},"
            f" not be a {type(given).__name__}."
        )
    entries = dict(given)
    for name in entries:
        if name not in names:
            raise unknown_parameter(name, names, option)
    return entries


def merge_values(own: Mapping[str, float], given: Any, names: Sequence[str], option: str) -> dict[str, float]:
    """`own` overridden by `given`, in which `None` takes a value away."""
    merged = dict(own)
    for name, value in _entries(given, names, option).items():
        if value is None:
            merged.pop(name, None)
            continue
        merged[name] = as_number(value, f"The {option} of {name}")
        if math.isinf(merged[name]):
            raise CircuitError(f"The {option} of {name} is infinite. Give a finite number.")
    return merged


def merge_limits(own: Mapping[str, Limits], given: Any, names: Sequence[str]) -> dict[str, Limits]:
    merged = dict(own)
    for name, pair in _entries(given, names, "limits").items():
        try:
            lower, upper = (None, None) if pair is None else pair
        except (TypeError, ValueError):
            raise CircuitError(f"The limits of {name} must be (lower, upper), with None for off.") from None
        low = -math.inf if lower is None else as_number(lower, f"The lower limit of {name}")
        high = math.inf if upper is None else as_number(upper, f"The upper limit of {name}")
        if low > high or low == math.inf or high == -math.inf:
            raise CircuitError(f"The limits of {name} leave no value: the lower is {low:g} and the upper {high:g}.")
        merged[name] = (None if low == -math.inf else low, None if high == math.inf else high)
    return merged


def check_inside(values: Mapping[str, float], bounds: Mapping[str, tuple[float, float]], option: str) -> None:
    for name, value in values.items():
        lower, upper = bounds[name]
        if not lower <= value <= upper:
            side = f"below its lower limit {lower:g}" if value < lower else f"above its upper limit {upper:g}"
            raise CircuitError(f"The {option} of {name}, {value:.15g}, is {side}. Change the {option} or the limits.")
