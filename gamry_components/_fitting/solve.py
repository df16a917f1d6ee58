"""Runs the engine once and collects what it found."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._engine.gateway import ffi, lib
from .._model.constraints import check_inside
from .._support.errors import CircuitError, ComponentError, DataError, GamryComponentsError
from .arcs import find_arcs
from .ordering import arrange, fast_to_slow, started_alike
from .points import Points, bad_point

if TYPE_CHECKING:
    from .._engine.circuit import Task
    from .._support.arrays import Floats
    from .options import Options
    from .plan import Plan

_unpack, _new_tuple = ffi.unpack, tuple.__new__
_FLAGS = lib.GC_WRONG_DERIVATIVE, lib.GC_SUSPECT
_SCALE_ROUNDS = 8
# In standard deviations: each loss is then about 95 % efficient on Gaussian noise.
_TUNING = {"soft_l1": 1.3, "huber": 1.345, "cauchy": 2.385, "arctan": 2.6}


class Solution(NamedTuple):
    values: list[float]
    variances: list[float] | None  # the diagonal of the inverse of J'J; None where the Jacobian is near singular
    cost: float
    goodness: float
    size: float  # the weighted data's sum of squares
    stop: int
    iterations: int
    starts: int
    wrong_derivatives: tuple[int, ...] = ()
    rivals: tuple[tuple[float, list[float]], ...] = ()  # other minima that are nearly as low
    loss_scale: float = 1.0
    # What the other spectra of a shared fit add: rows of the Jacobian, and the pooled variance of a residual.
    borrowed: Floats | None = None
    pooled_noise: float | None = None
    suspects: tuple[int, ...] = ()  # parameters that may be less certain than their variances say

    def rearranged(self, sources: list[int]) -> Solution:
        """With each parameter taking the place of the one in `sources`."""
        if sources == sorted(sources):
            return self
        return self._replace(
            values=[self.values[k] for k in sources],
            variances=self.variances and [self.variances[k] for k in sources],
            wrong_derivatives=tuple(sorted(sources.index(k) for k in self.wrong_derivatives)),
            suspects=tuple(sorted(sources.index(k) for k in self.suspects)),
        )

    def equals(self, freedom: int, chi_square: float) -> list[list[float]]:
        """The values of the rivals that are within `chi_square` of this fit."""
        bar = self.cost * (1 + chi_square / max(freedom, 1)) + 1e-20 * self.size
        return [values for cost, values in self.rivals if cost <= bar]


def run(task: Task, plan: Plan, points: Points, values: list[float]) -> Solution:
    status, numbers, outcome = task.fit(points[0], points[1], points[2], values)
    if status:
        raise _failure(status, outcome.culprit, plan, points, values)
    count = len(values)
    found = _unpack(numbers, 2 * count)
    wrong: tuple[int, ...] = ()
    suspects: tuple[int, ...] = ()
    if outcome.flagged:
        flags = list(map(int, _unpack(numbers + 2 * count, count)))
        wrong, suspects = (tuple(k for k in range(count) if flags[k] & flag) for flag in _FLAGS)
    rivals = _rivals(numbers, outcome.minima, count) if outcome.minima > 1 else ()
    variances = None if outcome.singular else found[count:]
    fields = (found[:count], variances, outcome.cost, outcome.goodness, outcome.size, outcome.stop, outcome.iterations)
    return _new_tuple(Solution, (*fields, outcome.starts, wrong, rivals, task.loss_scale, None, None, suspects))


def _rivals(numbers: Any, minima: int, count: int) -> tuple[tuple[float, list[float]], ...]:
    rows = (_unpack(numbers + 3 * count + m * (count + 1), count + 1) for m in range(minima))
    return tuple((row[0], row[1:]) for row in rows)


def _failure(status: int, culprit: int, plan: Plan, points: Points, values: list[float]) -> GamryComponentsError:
    names = plan.model._names
    if status == lib.GC_BAD_POINT:
        return bad_point(points, culprit)
    if status == lib.GC_BAD_START:
        check_inside({names[culprit]: values[culprit]}, {names[culprit]: plan.bounds[culprit]}, "start")
    if culprit < 0:
        return CircuitError(
            "The circuit's impedance is infinite or absurdly far from the data at these starts and locks."
            " Look for a zero that opens the circuit, such as a series C locked at 0."
        )
    part = plan.model._compiled.parts[culprit]
    given = [
        f"{names[k]}={values[k]:g}" for k in range(part.first, part.first + part.width) if not math.isnan(values[k])
    ]
    tried = "at every value that the search tried" if plan.searches else f"at {', '.join(given)}"
    return ComponentError(
        f"{part.name!r} gives NaN or infinity {tried}, somewhere from {points.frequency.min():g} to"
        f" {points.frequency.max():g} Hz. Give other starts, narrow the frequency window,"
        " or test its library with 'check'."
    )


def weighted_residuals(plan: Plan, points: Points, weight: str | None, values: list[float]) -> Floats:
    """Model less data, times the weights: all real parts, then all imaginary parts."""
    residuals = (plan.evaluator.impedance(points.frequency, values) - points.z) * points.weights(weight)
    return np.concatenate([residuals.real, residuals.imag])


def weighted_jacobian(plan: Plan, points: Points, weights: Floats, values: list[float]) -> Floats:
    """One row per residual and one column per free parameter."""
    rows = plan.evaluator.derivatives(points.frequency, values)[plan.free] * weights
    return np.hstack([rows.real, rows.imag]).T


def _run_robustly(plan: Plan, points: Points, options: Options, values: list[float]) -> Solution:
    """Takes the loss's scale from the residuals' median size, and refits until the two agree."""
    typical = float(np.median(np.abs(points.z) * points.weights(options.weight))) if points.z.all() else 1.0
    # The first pass is nearly a fit of absolute values, which needs no scale.
    solution = run(plan.variant(loss="soft_l1", loss_scale=1e-3 * typical), plan, points, values)
    first, scale = solution, 0.0
    for attempt in range(_SCALE_ROUNDS):
        residuals = np.sort(np.abs(weighted_residuals(plan, points, options.weight, solution.values)))
        # A fit can pass through as many residuals as it has parameters, so those say nothing of the noise.
        noise = 1.4826 * float(np.median(residuals[min(len(plan.free) // 2, len(residuals) - 1) :]))
        wanted = _TUNING[options.loss] * max(noise, 1e-12 * typical)
        if abs(wanted - scale) < 0.02 * wanted:
            break
        scale = wanted
        task = plan.variant(None if attempt == 0 else plan.evaluator.roles, loss_scale=scale)
        solution = run(task, plan, points, solution.values)
        first = first if attempt else solution._replace(wrong_derivatives=first.wrong_derivatives)
    local = plan.variant(plan.evaluator.roles, loss_scale=scale, retry=False)
    rivals = [run(local, plan, points, found) for _, found in first.rivals]
    return solution._replace(
        starts=first.starts,
        wrong_derivatives=solution.wrong_derivatives or first.wrong_derivatives,
        rivals=tuple((rival.cost, rival.values) for rival in rivals),
    )


def solve(plan: Plan, points: Points, options: Options, values: list[float], task: Task | None = None) -> Solution:
    """The fit, with interchangeable parts in order."""
    if 2 * len(points[0]) < len(plan.free):
        raise DataError(
            f"There are {len(plan.free)} free parameters but only {2 * len(points[0])} data, two for each point."
            " Use more points or a smaller circuit, or lock some parameters."
        )
    if options.loss == "linear" or options.loss_scale:
        solution = run(task or plan.task, plan, points, values)
    else:
        solution = _run_robustly(plan, points, options, values)
    if plan.groups and (plan.searches or started_alike(plan.groups, values)):
        solution = solution.rearranged(arrange(plan.groups, solution.values, values))
    if len(solution.rivals) > 1 and all(math.isnan(values[k]) for k in plan.free):
        return _with_arcs_in_order(plan, points, solution)
    return solution


def switch_to(plan: Plan, points: Points, solution: Solution, rival: list[float]) -> Solution:
    """The fit at one of the solution's rivals."""
    task = plan.variant(plan.evaluator.roles, loss_scale=solution.loss_scale, retry=False)
    kept = {name: getattr(solution, name) for name in ("starts", "rivals", "wrong_derivatives")}
    return run(task, plan, points, rival)._replace(**kept)


def _with_arcs_in_order(plan: Plan, points: Points, solution: Solution) -> Solution:
    """Arcs of different form, such as `(R|C)` and `Voigt`, can trade places too. The fast one goes first."""

    def in_order(values: list[float]) -> bool:
        arcs = find_arcs(plan.model, values, float(points.frequency.min()))
        return all(left.tau <= right.tau for left, right in pairwise(arcs))

    if not in_order(solution.values):
        for rival in solution.equals(2 * len(points.z), 0.01):
            if in_order(rival := [rival[k] for k in fast_to_slow(plan.groups, rival)]):
                return switch_to(plan, points, solution, rival)
    return solution
