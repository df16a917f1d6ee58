"""Judges a fit's residuals: trends, outliers, and what probably causes them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._analysis.causal import Scatter, scatter
from .._engine.circuit import SEARCHED
from .._support.si import format_quantity, percent
from .trend import Trend, measure_trend, running_median
from .verdict import CARE, DISTRUST, FitWarning

if TYPE_CHECKING:
    from .._support.arrays import Complexes
    from .result import FitResult

# Trends relative to |Z|. Instruments' own errors reach the first.
_NOTICEABLE, _LARGE = 0.003, 0.03


def judge_residuals(result: FitResult) -> Iterator[FitWarning]:
    points = result._points
    weights = points.weights(result._options.weight)
    # As the fit saw them, in units of the typical weighted |Z|. Under modulus weighting these are the relative ones.
    weighted = (points.z - result.impedance[result.used]) * weights / math.sqrt(result._solution.size / len(weights))
    if warning := _poor_fit(result, weighted) or _beyond_sigma(result) or _outlier(result, weighted):
        yield warning


def _poor_fit(result: FitResult, weighted: Complexes) -> FitWarning | None:
    points, options = result._points, result._options
    robust = options.loss != "linear"
    seen = trend = measure_trend(points.frequency, weighted, robust=robust)
    if options.weight == "unit" or (options.sigma is not None and seen.significant):
        relative = measure_trend(points.frequency, result.residuals[result.used], robust=robust)
        trend = relative if relative.significant else seen
    # A large series resistance makes every trend small beside |Z|, so the spectrum's own variation counts too.
    variation = float(np.median(np.abs(points.z - np.median(points.z.real))) / (np.median(np.abs(points.z)) + 1e-300))
    variation = max(variation, float(np.std(points.z) / (np.abs(points.z).mean() + 1e-300)), 1e-4)
    noticeable = trend.size > min(_NOTICEABLE, 0.02 * variation, max(4 * trend.noise, 1e-5))
    # Few points cannot show a trend, and no instrument's noise is this large.
    gross = options.sigma is None and seen.total > (0.2 if len(points.z) > 12 else 0.05)
    if not (trend.significant and noticeable):
        if not gross:
            return None
        trend = seen._replace(size=seen.total, significant=False)

    # Sharp bends in the residuals pass for noise, so the data's own scatter may be the better figure.
    own = scatter(points.frequency, points.z) if points.z.all() else None
    place = f"most near {format_quantity(trend.worst, 'Hz', 2)}"
    place += f", against noise of {percent(min(trend.noise, own.noise) if own else trend.noise)}" * trend.significant
    message = f"The model misses the data by {percent(trend.size)} of |Z| (RMS), {place}."
    message += f" The errors do not allow for that. {_advice(result, trend, seen, own)}"
    doubt = DISTRUST if gross or trend.size > min(_LARGE, 0.2 * variation) else CARE
    summary = f"the model misses the data by {percent(trend.size)}"
    return FitWarning("poor-fit", result._free_names, message, summary, doubt)


def _advice(result: FitResult, trend: Trend, seen: Trend, own: Scatter | None) -> str:
    frequency, z, plan = result._points.frequency, result._points.z, result._plan
    if own and own.trend > 0.01 and (mirrored := scatter(frequency, z.conj())) and mirrored.trend < 0.3 * own.trend:
        return "The sign of the imaginary part looks reversed: a capacitive one is negative."
    if result._options.weight == "unit" and not seen.significant:
        return "Unit weighting neglects the small impedances: try weight='modulus'."
    if own and own.trend > 0.6 * trend.size:
        return "No circuit would do much better, as the data drift or are distorted: see kramers_kronig or 'kk'."
    if not all(plan.roles[k] == SEARCHED for k in plan.free):
        return "The fit may have stalled near its starts: try search=True (--search), then another circuit."
    return "The circuit may lack a part: try suggest."


def _beyond_sigma(result: FitResult) -> FitWarning | None:
    if result._options.sigma is None or result._freedom <= 0:
        return None
    reduced = result._solution.cost / result._freedom
    if reduced < 1.5 + 4 * math.sqrt(2 / result._freedom):
        return None
    message = (
        f"The residuals are {math.sqrt(reduced):.3g} times the given sigma, so the errors are that much too small."
    )
    return FitWarning("poor-fit", result._free_names, message, "the residuals exceed the given sigma")


def _outlier(result: FitResult, weighted: Complexes) -> FitWarning | None:
    """One point that stands far out from its neighbours and carries much of the cost."""
    order = np.argsort(result._points.frequency)
    sizes = np.abs(weighted[order])
    worst = int(sizes.argmax())
    if result._options.loss != "linear" or len(sizes) < 12 or not sizes[worst] > 1e-3:
        return None
    if sizes[worst] ** 2 < 0.4 * (sizes @ sizes) or sizes[worst] < 10 * running_median(sizes, 9)[worst]:
        return None
    index = int(np.flatnonzero(result.used)[order[worst]])
    message = (
        f"The point at {format_quantity(result.spectrum.frequency[index], 'Hz', 3)} lies far off the others and pulls"
        f" the fit. Leave it out with exclude=[{index}] (--exclude {index}), or use loss='huber'."
    )
    return FitWarning("outlier", result._free_names, message, "one point pulls the fit")
