"""What is doubtful about a fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._engine.circuit import LOCKED, SEARCHED
from .._engine.gateway import lib
from .._model.tree import elements, span
from .._support.si import format_quantity
from .intervals import EQUALLY_GOOD, UNDETERMINED
from .misfit import judge_residuals
from .ordering import nearest_to
from .solve import run
from .verdict import DISTRUST, HARMLESS, FitWarning, listed

if TYPE_CHECKING:
    from .result import FitResult

_FEWEST_SPARE_DATA = 5
_MOST_SEARCHED_BEHIND = 16


def _not_converged(result: FitResult) -> Iterator[FitWarning]:
    if not result.converged:
        advice = (
            "Raise max_iterations, or" if result._solution.stop == lib.GC_ITERATION_LIMIT else "Try other starts, or"
        )
        message = f"The solver stopped short of a minimum: {result.stop_reason}. {advice} use a simpler circuit."
        yield FitWarning("not-converged", result._free_names, message, "the solver did not converge", DISTRUST)


def _few_points(result: FitResult) -> Iterator[FitWarning]:
    if 0 < result._freedom < _FEWEST_SPARE_DATA and result._options.sigma is None and not result._shared:
        message = "There are hardly more data than free parameters, so the errors are unreliable. Use more points."
        yield FitWarning("few-points", result._free_names, message, "there are too few points to check it")


def _at_limit(result: FitResult) -> Iterator[FitWarning]:
    for k, side in _limits_reached(result).items():
        name = result.model._names[k]
        value = format_quantity(result.values[name], result.units[name])
        message = f"{name} is at its {side} limit, {value}. The circuit may not need it, or the limit may be too tight."
        yield FitWarning("at-limit", (name,), message)


def _limits_reached(result: FitResult) -> dict[int, str]:
    values, bounds = result._solution.values, result._plan.bounds
    return {
        k: side
        for k in result._plan.free
        for side, limit in zip(("lower", "upper"), bounds[k], strict=True)
        if math.isclose(values[k], limit, rel_tol=1e-9)
    }


def _vague(result: FitResult) -> list[int]:
    """Positions among the free parameters. A value on a limit is vague only where it trades with another."""
    names, values, at_limit = result.model._names, result._solution.values, _limits_reached(result)
    vague, resting = list[int](), list[int]()
    for position, k in enumerate(result._plan.free):
        error = result.errors[names[k]] or 0.0
        if not error <= UNDETERMINED * abs(values[k]):
            (resting if k in at_limit and error < math.inf else vague).append(position)
    if not vague:
        return []
    correlation = np.abs(result._spread.correlation)
    return sorted(vague + [position for position in resting if correlation[position].take(vague).max() > 0.95])


def _undetermined(result: FitResult) -> Iterator[FitWarning]:
    waiting = _vague(result)
    while waiting:
        together = [waiting.pop(0)]
        for position in together:
            partners = [other for other in waiting if abs(result._spread.correlation[position, other]) > 0.95]
            together += partners
            waiting = [other for other in waiting if other not in partners]
        names = tuple(result.model._names[result._plan.free[position]] for position in sorted(together))
        if result._freedom <= 0 and result._options.sigma is None:
            message = (
                f"There are only as many data as free parameters, so nothing checks {listed(names)}. Use more points."
            )
        elif len(names) > 1:
            message = (
                f"{listed(names)} act only together: the data cannot separate them. Lock one, or simplify the circuit."
            )
        elif result._plan.bounds[first := result.model._names.index(names[0])][0] < 0 < result._plan.bounds[first][1]:
            message = f"The data cannot tell {names[0]} from zero, nor give its sign."
        else:
            message = (
                f"The data do not determine {names[0]}. Lock it, drop its part, or measure a wider frequency range."
            )
        yield FitWarning("undetermined", names, message)


def _ambiguous(result: FitResult) -> Iterator[FitWarning]:
    solution, names = result._solution, result.model._names
    slack = EQUALLY_GOOD * result._cost_unit + 1e-20 * solution.size
    for cost, found in solution.rivals:
        if not cost <= solution.cost + slack:
            continue
        rival = [found[k] for k in nearest_to(result._plan.groups, found, solution.values)[0]]
        differing = {
            name: other
            for name, value, other in zip(names, solution.values, rival, strict=True)
            if 0.1 * abs(value) < abs(other - value) > 4 * (error := result.errors[name] or 0.0)
            and error <= UNDETERMINED * abs(value)
        }
        if differing:
            shown = listed(
                (f"{name} = {format_quantity(value, result.units[name], 3)}" for name, value in differing.items()), 6
            )
            message = f"Other values fit as well: {shown}. Choose between them with starts, locks or limits."
            yield FitWarning("ambiguous", tuple(differing), message, "other values fit as well")
            return


def _local_minimum(result: FitResult) -> Iterator[FitWarning]:
    """Searches briefly behind a fit from given starts. Only built-ins are known to be quick and safe at any value."""
    plan, solution = result._plan, result._solution
    wanted = result._options.search is None and not plan.searches and solution.borrowed is None
    if not (wanted and result.converged and result.model._all_builtin and 1 < len(plan.free) <= _MOST_SEARCHED_BEHIND):
        return
    roles = [role if role == LOCKED else SEARCHED for role in plan.roles]
    task = plan.variant(roles, method="lm", loss_scale=solution.loss_scale, effort=0.1, max_iterations=200)
    found = run(task, plan, result._points, solution.values)
    if found.cost < solution.cost - 2 * EQUALLY_GOOD * result._cost_unit - 1e-12 * solution.size:
        message = (
            f"These starts lead to a local minimum. Other values reach a Goodness of Fit of {found.goodness:.3e}:"
            " leave out the starts, or use search=True (--search)."
        )
        yield FitWarning("local-minimum", result._free_names, message, "a better minimum exists", DISTRUST)


def _wrong_derivative(result: FitResult) -> Iterator[FitWarning]:
    for element in elements(result.model.tree):
        inside = span(element)
        names = tuple(
            result.model._names[k] for k in result._solution.wrong_derivatives if inside.start <= k < inside.stop
        )
        if names:
            message = (
                f"{element.component._qualified_name!r} gives a wrong or unwritten derivative for {listed(names)}."
                " Estimates were used instead, so the result stands."
                " 'gamry-components check' shows a library's author why."
            )
            yield FitWarning("wrong-derivative", names, message, _doubt=HARMLESS)


def diagnose(result: FitResult) -> list[FitWarning]:
    checks = (
        _not_converged,
        _local_minimum,
        judge_residuals,
        _few_points,
        _undetermined,
        _ambiguous,
        _at_limit,
        _wrong_derivative,
    )
    return [warning for check in checks for warning in check(result)]
