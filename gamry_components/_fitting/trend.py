"""Splits residuals into noise and a trend over frequency."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from .._support.arrays import Complexes, Floats

_OVER_NOISE = 0.6


class Trend(NamedTuple):
    """Sizes are RMS per real or imaginary part."""

    total: float
    size: float
    noise: float
    significant: bool  # beyond chance, and not small beside the noise
    worst: float  # the frequency of the largest smoothed residual


def running_median(values: Floats, width: int) -> Floats:
    padded = np.pad(values, width // 2, mode="reflect")
    return np.asarray(np.median(np.lib.stride_tricks.sliding_window_view(padded, width), axis=1))


def measure_trend(frequency: Floats, residuals: Complexes, *, robust: bool = False) -> Trend:
    """`robust` keeps outliers, which a robust loss is meant to leave, from counting."""
    order = np.argsort(frequency, kind="stable")
    order = order[np.abs(residuals[order]) < 1e100]
    frequency, residuals = frequency[order], residuals[order]
    if len(residuals) < 3:
        total = math.sqrt(float(np.mean(np.abs(residuals) ** 2)) / 2) if len(residuals) else 0.0
        return Trend(total, total, 0.0, False, float(frequency[0]) if len(frequency) else math.nan)
    sizes = np.abs(residuals) + 1e-300
    # Three or more large residuals in a row are no outliers.
    ceiling = np.maximum(3 * np.median(sizes), 2 * running_median(sizes, 5))
    clipped = _split(frequency, residuals * np.minimum(1, ceiling / sizes))
    if robust:
        return clipped
    # A few wild points can pass for noise that hides a trend in the rest.
    whole = _split(frequency, residuals)
    return clipped._replace(total=whole.total) if clipped.significant and not whole.significant else whole


def _split(frequency: Floats, residuals: Complexes) -> Trend:
    total = float(np.vdot(residuals, residuals).real) / (2 * len(residuals))
    bends = residuals[2:] - 2 * residuals[1:-1] + residuals[:-2]
    noise = min(total, float(np.vdot(bends, bends).real) / (12 * len(bends)))
    parts = np.array([residuals.real, residuals.imag])
    products = (parts[:, 1:] * parts[:, :-1]).ravel()
    # Scaled by the products' own spread, the sum is about normal even where the noise varies with frequency.
    alike = products.sum() > 2.8 * np.linalg.norm(products)
    smooth = total > (2.5 + 40 / len(residuals)) * noise
    significant = bool((alike or smooth) and total - noise > _OVER_NOISE**2 * noise)
    worst = frequency[np.abs(np.convolve(residuals, [1, 2, 1], "same")).argmax()]
    return Trend(math.sqrt(total), math.sqrt(total - noise), math.sqrt(noise), significant, float(worst))
