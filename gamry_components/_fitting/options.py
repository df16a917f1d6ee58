"""The options of a fit."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._components.evaluate import as_number
from .._engine.circuit import LOSSES, METHODS
from .._support.errors import GamryComponentsError, did_you_mean

WEIGHTS = ("modulus", "unit")


class Options(NamedTuple):
    """As `fit` takes them, except that mappings and arrays are private copies."""

    start: Any = None
    lock: Any = None
    limits: Any = None
    search: bool | None = None
    method: str = "lm"
    weight: str | None = None
    sigma: Any = None
    fmin: float | None = None
    fmax: float | None = None
    exclude: Any = None
    loss: str = "linear"
    loss_scale: float | None = None
    normalize: bool = False
    isolate: bool = False
    seed: int = 0
    max_iterations: int | None = None


def options_from(given: dict[str, Any], call: str, allowed: tuple[str, ...] = Options._fields) -> Options:
    for name in given:
        if name not in allowed:
            raise GamryComponentsError(f"{call} has no option {name!r}.{did_you_mean(name, allowed)}")
    # Results read their options later, so they must not share anything that the caller may change.
    own: dict[str, Any] = {name: snapshot(value) for name, value in given.items()}
    return Options(**own)


def snapshot(value: Any) -> Any:
    """A copy of a mapping, array or other collection; anything else as it is."""
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "keys"):
        return value.copy()
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else value


def _check_choice(option: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise GamryComponentsError(f"{option} must be {' or '.join(map(repr, choices))}, not {value!r:.40}.")


def whole_number(option: str, value: Any, lowest: int, highest: float) -> int:
    try:
        if lowest <= operator.index(value) <= highest:
            return operator.index(value)
    except TypeError:
        pass
    raise GamryComponentsError(f"{option} must be a whole number from {lowest} to {highest:,}, not {value!r:.40}.")


def check_settings(options: Options) -> None:
    """Checks the options that depend on neither the model nor the spectrum."""
    if not isinstance(options.weight, str | None):
        raise GamryComponentsError("weight is 'modulus' or 'unit'. For a weight per point, give its inverse as sigma.")
    _check_choice("method", options.method, tuple(METHODS))
    _check_choice("weight", "modulus" if options.weight is None else options.weight, WEIGHTS)
    _check_choice("loss", options.loss, tuple(LOSSES))
    whole_number("seed", options.seed, 0, 2**64 - 1)
    if options.max_iterations is not None:
        whole_number("max_iterations", options.max_iterations, 1, 10**9)
    if options.search not in (None, True, False):
        raise GamryComponentsError(f"search must be True, False or None, not {options.search!r:.40}.")
    if options.loss_scale is not None:
        if options.loss == "linear":
            raise GamryComponentsError("loss_scale has no effect on the linear loss. Choose a robust loss too.")
        if not 0 < as_number(options.loss_scale, "loss_scale") < math.inf:
            raise GamryComponentsError(f"loss_scale must be positive and finite, not {options.loss_scale}.")


def plain(value: Any) -> Any:
    """An option's value as dictionaries, lists and numbers."""
    if hasattr(value, "keys") and not isinstance(next(iter(value.keys()), ""), int):
        return {key: plain(item) for key, item in dict(value).items()}
    if isinstance(value, list | tuple):
        return type(value)(map(plain, value))
    return value.tolist() if hasattr(value, "tolist") else value
