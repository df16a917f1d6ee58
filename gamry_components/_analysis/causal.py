"""Splits a spectrum into a causal response, a smooth trend that no such response explains, and noise.

The response is that of Boukamp's linear test (J. Electrochem. Soc. 142, 1995): R, L, C and a chain of Voigt elements
with fixed time constants. The trend is what the same elements, mirrored in time, explain besides. They break the
Kramers-Kronig relations, so a sound spectrum has no use for them, and an F test says whether this one has.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .points import distinct, obstacle, rising, thinned

if TYPE_CHECKING:
    from .._support.arrays import Complexes, Floats

_CAUSAL_PER_DECADE = 4
_MIRRORED_PER_DECADE = 2
# Elements beyond the band follow arcs that it cuts off. Slow ones also mimic drift, so that side gets less.
_DECADES_BELOW, _DECADES_ABOVE = 0.15, 0.5
_UNKNOWNS_PER_FREQUENCY = 1.5  # of its two numbers; the rest measure the noise
_SIGNIFICANT = 2.6  # standard normal deviates: one sound spectrum in 200 exceeds it
_NOISE_KNOTS, _NOISE_STIFFNESS, _SCORING_STEPS = 4, 0.1, 12


class Scatter(NamedTuple):
    """Root mean squares, relative to |Z| and per real or imaginary part. No circuit can fit below their hypot."""

    noise: float
    trend: float


@dataclass(frozen=True)
class Split:
    """The arrays are relative to |Z|, by rising frequency."""

    scatter: Scatter
    significant: bool  # whether the trend is more than chance
    trend: Complexes
    trend_variance: Floats  # per part, as a share of the noise's
    leftover: Complexes  # what neither explains, scaled up to the noise that it stands for
    freedom: Floats  # the share of each point's noise that the fit leaves
    _corners: Floats
    _factor: Floats
    _projection: Floats
    _norms: Floats

    def response(self, frequency: Floats) -> Complexes:
        """The causal response. Summed term by term, as there may be millions of frequencies."""
        sizes = np.linalg.lstsq(self._factor, self._projection, rcond=1e-13)[0] / self._norms
        total = np.zeros(len(frequency), complex)
        for size, term in zip(sizes, _causal_terms(frequency, self._corners), strict=True):
            total += size * term
        return total


def scatter(frequency: Floats, impedance: Complexes) -> Scatter | None:
    """The data's own noise and unexplained trend, for points in any order. `None` where they cannot tell."""
    order = rising(frequency, impedance)
    if obstacle(frequency[order], impedance[order]):
        return None
    order = order[thinned(frequency[order])]
    return split(frequency[order], impedance[order]).scatter


def split(frequency: Floats, immittance: Complexes, profile: Floats | float = 1.0) -> Split:
    """`immittance` is Z or 1/Z, by rising frequency. The result is in units of its modulus times `profile`."""
    corners, mirrored = _corner_frequencies(frequency)
    s, modulus = 1j * frequency, np.abs(immittance) * profile
    terms = np.array([*_causal_terms(frequency, corners), *(mirrored[:, None] / (mirrored[:, None] - s))]) / modulus
    design = terms.view(float).T
    norms = np.linalg.norm(design, axis=0)
    basis, factor = np.linalg.qr(design / norms)
    data = (immittance / modulus).view(float)
    projection = data @ basis
    causal, extra = len(corners) + 3, len(mirrored)

    leftover = data - basis @ projection
    freedom = len(data) - causal - extra
    variance = float(leftover @ leftover) / freedom
    explained = float(projection[causal:] @ projection[causal:])
    squares = basis**2
    left = np.maximum(1 - squares.sum(axis=1), 1e-3)
    return Split(
        Scatter(math.sqrt(variance), math.sqrt(max(explained - extra * variance, 0.0) / len(data))),
        _deviates(explained / extra / max(variance, 1e-30), extra, freedom) > _SIGNIFICANT,
        (basis[:, causal:] @ projection[causal:]).view(complex),
        squares[:, causal:].sum(axis=1).reshape(-1, 2).mean(axis=1),
        (leftover / np.sqrt(left)).view(complex),
        left.reshape(-1, 2).mean(axis=1),
        corners,
        factor[:causal, :causal],
        projection[:causal],
        norms[:causal],
    )


def noise_profile(parts: Split) -> Floats:
    """The noise's size at each point: the likeliest one whose logarithm is a broken line along the sweep."""
    power = np.abs(parts.leftover) ** 2 / 2 + 1e-30
    place = np.linspace(0, _NOISE_KNOTS - 1, len(power))
    hats = np.maximum(1 - np.abs(place[:, None] - np.arange(_NOISE_KNOTS)), 0)
    bends = np.diff(np.eye(_NOISE_KNOTS), 2, axis=0)
    stiffness = _NOISE_STIFFNESS * bends.T @ bends
    information = np.linalg.inv((hats.T * parts.freedom) @ hats + stiffness)
    knots = np.full(_NOISE_KNOTS, math.log(np.average(power, weights=parts.freedom)))
    for _ in range(_SCORING_STEPS):
        score = (parts.freedom * (power * np.exp(-hats @ knots) - 1)) @ hats - stiffness @ knots
        knots += (information @ score).clip(-1, 1)
    profile: Floats = np.exp(hats @ knots / 2)
    return profile


def _causal_terms(frequency: Floats, corners: Floats) -> Iterator[Complexes]:
    s = frequency.astype(complex) * 1j
    yield from (np.ones_like(s), s, 1 / s)
    for corner in corners:
        yield corner / (corner + s)


def _corner_frequencies(frequency: Floats) -> tuple[Floats, Floats]:
    """Those of the causal and of the mirrored elements; fewer of both where the points are sparse."""
    low, high = math.log10(frequency[0]), math.log10(frequency[-1])
    causal = _CAUSAL_PER_DECADE * (high - low + _DECADES_BELOW + _DECADES_ABOVE) + 1
    mirrored = _MIRRORED_PER_DECADE * (high - low) + 1
    share = min(1.0, (_UNKNOWNS_PER_FREQUENCY * distinct(frequency) - 3) / (causal + mirrored))
    return (
        10 ** np.linspace(low - _DECADES_BELOW, high + _DECADES_ABOVE, round(share * causal)),
        10 ** np.linspace(low, high, max(round(share * mirrored), 2)),
    )


def _deviates(ratio: float, above: int, below: int) -> float:
    """An F ratio with these degrees of freedom as a standard normal deviate, by Paulson's approximation."""
    a, b, root = 2 / (9 * above), 2 / (9 * below), math.pow(ratio, 1 / 3)
    return ((1 - b) * root - (1 - a)) / math.sqrt(a + b * root**2)
