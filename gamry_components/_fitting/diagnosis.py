"""What is doubtful about a fit, and the verdict that follows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .._engine.gateway import lib
from .._model.tree import elements, span
from .._support.si import format_quantity, percent
from .ordering import nearest_to
from .trend import measure_trend

if TYPE_CHECKING:
    from .result import FitResult

HARMLESS, CARE, DISTRUST = range(3)

# Within two standard errors of zero, the data have not even shown that a part is there.
_UNDETERMINED = 0.5
# Trends relative to |Z|. Below the first lie the instruments' own errors.
_NOTICEABLE_TREND, _LARGE_TREND = 0.003, 0.03
# Two fits whose χ² differ by less are equally good at about 95 % confidence.
_RIVAL_CHI_SQUARE = 4.0


@dataclass(frozen=True)
class FitWarning:
    """One reason for doubt, and the parameters that it concerns."""

    code: str
    parameters: tuple[str, ...]
    message: str
    _summary: str = field(default="", repr=False, compare=False)
    _doubt: int = field(default=CARE, repr=False, compare=False)

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def _not_converged(result: FitResult) -> Iterator[FitWarning]:
    if not result.converged:
        advice = (
            "Raise max_iterations, or" if result._solution.stop == lib.GC_ITERATION_LIMIT else "Try other starts, or"
        )
        message = f"The solver stopped short of a minimum: {result.stop_reason}. {advice} use a simpler circuit."
        yield FitWarning("not-converged", _free_names(result), message, "the solver did not converge", DISTRUST)


def _free_names(result: FitResult) -> tuple[str, ...]:
    return tuple(result.model._names[k] for k in result._plan.free)


def _poor_fit(result: FitResult) -> Iterator[FitWarning]:
    points, options = result._points, result._options
    trend = measure_trend(points.frequency, result.residuals[result.used], robust=options.loss != "linear")
    # Few points cannot show a trend, and no instrument's noise is this large.
    gross = trend.total > (0.2 if len(points.z) > 12 else 0.05)
    if gross or (trend.significant and trend.size > _NOTICEABLE_TREND):
        size = trend.total if gross else trend.size
        message = (
            f"The model misses the data by {percent(size)} of |Z| (RMS),"
            f" most near {format_quantity(trend.worst, 'Hz', 2)}"
        )
        message += "." if gross and not trend.significant else f", against noise of {percent(trend.noise)}."
        message += f" The errors do not allow for that. {_poor_fit_advice(result, size)}"
        doubt = DISTRUST if size > _LARGE_TREND else CARE
        yield FitWarning(
            "poor-fit", _free_names(result), message, f"the model misses the data by {percent(size)}", doubt
        )
    elif options.sigma is not None and result._freedom > 0:
        reduced = result._solution.cost / result._freedom
        if reduced > 1.5 + 4 * math.sqrt(2 / result._freedom):
            message = (
                f"The residuals are {math.sqrt(reduced):.2g} times the given sigma,"
                " so the errors are that much too small."
            )
            yield FitWarning("poor-fit", _free_names(result), message, "the residuals exceed the given sigma")


def _poor_fit_advice(result: FitResult, size: float) -> str:
    from .._analysis.causal import scatter

    own = scatter(result._points.frequency, result._points.z) if result._points.z.all() else None
    if own and own.trend > 0.6 * size:
        return "No circuit would do much better, as the data drift or are distorted: see kramers_kronig or 'kk'."
    if result._plan.free and not all(result._plan.roles[k] == lib.GC_SEARCHED for k in result._plan.free):
        return "The fit may have stalled near its starts: try search=True (--search), then another circuit."
    return "The circuit may lack a part: try suggest."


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
        if not error <= _UNDETERMINED * abs(values[k]):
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
        else:
            message = (
                f"The data do not determine {names[0]}. Lock it, drop its part, or measure a wider frequency range."
            )
        yield FitWarning("undetermined", names, message)


def _ambiguous(result: FitResult) -> Iterator[FitWarning]:
    solution, names = result._solution, result.model._names
    slack = _RIVAL_CHI_SQUARE * result._noise + 1e-20 * solution.size
    for cost, found in solution.rivals:
        if not cost <= solution.cost + slack:
            continue
        rival = [found[k] for k in nearest_to(result._plan.groups, found, solution.values)[0]]
        differing = {
            name: other
            for name, value, other in zip(names, solution.values, rival, strict=True)
            if 0.1 * abs(value) < abs(other - value) > 4 * (error := result.errors[name] or 0.0)
            and error <= _UNDETERMINED * abs(value)
        }
        if differing:
            shown = listed(
                (f"{name} = {format_quantity(value, result.units[name], 3)}" for name, value in differing.items()), 6
            )
            message = f"Other values fit as well: {shown}. Choose between them with starts, locks or limits."
            yield FitWarning("ambiguous", tuple(differing), message, "other values fit as well")
            return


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
    checks = (_not_converged, _poor_fit, _undetermined, _ambiguous, _at_limit, _wrong_derivative)
    return [warning for check in checks for warning in check(result)]


def verdict(warnings: Sequence[FitWarning]) -> str:
    doubt = max((warning._doubt for warning in warnings), default=HARMLESS)
    if doubt == HARMLESS:
        return "Good fit: the model follows the data, and every free parameter is determined."
    reasons = [warning._summary for warning in warnings if warning._summary]
    for code, state in (("undetermined", "undetermined"), ("at-limit", "at a limit")):
        if names := [name for warning in warnings if warning.code == code for name in warning.parameters]:
            reasons.append(f"{listed(names, 5)} {'is' if len(names) == 1 else 'are'} {state}")
    return f"{'Do not trust this fit' if doubt == DISTRUST else 'Use with care'}: {'; '.join(reasons)}."
