"""Profile-likelihood confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from .._components.evaluate import unknown_parameter
from .._engine.circuit import LOCKED
from .._support.errors import CircuitError, ComponentError, GamryComponentsError
from .solve import run

if TYPE_CHECKING:
    from .result import FitResult

# A parameter that can grow or shrink by this factor without harm has no bound on that side.
_FARTHEST = 1e12
# Two fits whose χ² differ by less are equally good at about 95 % confidence.
EQUALLY_GOOD = 4.0
# Relative errors. Above the first, a value may be much less certain than its standard error says.
# Above the second it is within two errors of zero, so the data have not even shown that its part is there.
SUSPECT, UNDETERMINED = 0.05, 0.5


def is_unbounded(result: FitResult, k: int) -> bool:
    """Whether a tenth or ten times the value fits as well, once the other parameters have followed."""
    if result._solution.borrowed is not None:
        return False
    value, (lower, upper) = result._solution.values[k], result._plan.bounds[k]
    profile = _Profile(result, k, math.sqrt(EQUALLY_GOOD))
    for factors in ((2, 4, 10), (1 / 2, 1 / 4, 1 / 10)):
        profile.inside = result._solution.values
        if all(lower <= value * factor <= upper and profile.excess(value * factor) < 0 for factor in factors):
            return True
    return False


def profile_intervals(result: FitResult, names: Iterable[str] | None, level: float) -> dict[str, tuple[float, float]]:
    from scipy.special import ndtri, stdtrit

    if not (isinstance(level, float) and 0 < level < 1):
        raise GamryComponentsError(f"level must lie between 0 and 1, such as 0.95, not {level!r:.40}.")
    if result._shared:
        raise GamryComponentsError("A shared fit has no profile intervals. Use its standard errors.")
    known = result.model._names
    wanted = [name for name in known if name not in result.locked] if names is None else names
    wanted = [wanted] if isinstance(wanted, str) else list(wanted)
    for name in wanted:
        if name not in known:
            raise unknown_parameter(name, known, "intervals")
        if name in result.locked:
            raise CircuitError(f"{name} is locked, so it has no interval.")
    tail = (1 + level) / 2
    quantile = ndtri(tail) if result._options.sigma is not None else stdtrit(max(result._freedom, 1), tail)
    if result._options.isolate and not result.model._all_builtin:
        from .isolation import isolated

        return isolated(_intervals, result, wanted, float(quantile))
    return _intervals(result, wanted, float(quantile))


def _intervals(result: FitResult, names: list[str], quantile: float) -> dict[str, tuple[float, float]]:
    profiles = {name: _Profile(result, result.model._names.index(name), quantile) for name in names}
    return {name: (profile.end(-1), profile.end(1)) for name, profile in profiles.items()}


class _Profile:
    """The lowest cost with one parameter held, followed outward from the fit."""

    def __init__(self, result: FitResult, k: int, quantile: float) -> None:
        self.result, self.k, self.quantile = result, k, quantile
        roles = [LOCKED if index == k else role for index, role in enumerate(result._plan.evaluator.roles)]
        self.task = result._plan.variant(roles, method="lm", retry=False, loss_scale=result._solution.loss_scale)
        self.inside = result._solution.values

    def excess(self, value: float) -> float:
        """Negative inside the interval. Each fit starts from the last one that was inside."""
        result, start = self.result, self.inside.copy()
        start[self.k] = value
        try:
            solution = run(self.task, result._plan, result._points, start)
        except (CircuitError, ComponentError):
            return self.quantile
        excess = math.sqrt(max(solution.cost - result._solution.cost, 0) / result._cost_unit) - self.quantile
        if excess < 0:
            self.inside = solution.values
        return excess

    def end(self, direction: int) -> float:
        result = self.result
        self.inside = result._solution.values
        best, limit = self.inside[self.k], result._plan.bounds[self.k][direction > 0]
        error = result.errors[result.model._names[self.k]] or 0.0
        size = abs(best) or (error if 0 < error < math.inf else 1.0)
        value, step = best, max(min(error, 0.2 * size), 1e-14 * size)
        while value != limit and abs(value) < _FARTHEST * size:
            trial = min(value + step, limit) if direction > 0 else max(value - step, limit)
            if trial == 0 and abs(value) > size / _FARTHEST:
                # Zero is approached by halves, so that the other parameters can follow.
                trial = value / 2
            if self.excess(trial) >= 0:
                return self.crossing(value, trial)
            value, step = trial, 1.6 * step
        return limit

    def crossing(self, inside: float, outside: float) -> float:
        for _ in range(20):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self.excess(middle) < 0 else (inside, middle)
        return (inside + outside) / 2
