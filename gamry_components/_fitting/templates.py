"""Learns, by calling it, how to start a component at any magnitude and time constant.

A physical formula has two symmetries. Some powers of its parameters multiply Z by a constant, and others slide it along
the frequency axis. Both follow from the derivatives, so units, which may be blank or wrong, are not needed.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._components.evaluate import lone_task

if TYPE_CHECKING:
    from .._components.component import Component
    from .._support.arrays import Complexes, Floats

# Wide enough to hold the bend of a formula whose parameters are in µF or ms.
PROBE_HERTZ = np.logspace(-9, 13, 48)
LOG_OMEGA = np.log(2 * np.pi * PROBE_HERTZ)
_STEP = 1e-4


def log_time_constant(z: Complexes) -> float | None:
    """ln τ of the middle of the phase's change over PROBE_HERTZ, or None where the phase is constant."""
    turns = np.abs(np.angle(z[1:] * z[:-1].conj()))
    turns[~(turns < 3)] = 0
    total = turns.sum()
    return -float(turns @ (LOG_OMEGA[1:] + LOG_OMEGA[:-1])) / (2 * total) if total > 1e-3 else None


class _Probe:
    """One component, and what is known so far of each parameter's nature."""

    def __init__(self, component: Component) -> None:
        self.task = lone_task(component)
        self.lower, self.upper = np.array([parameter._bounds for parameter in component.parameters]).T
        self.random = np.random.default_rng(0)
        # Exponents and fractions change the curve's shape, and belong near 1 whatever the data's scale.
        self.fraction = (self.upper > 0.1) & (self.upper <= 10)
        self.exponent = np.zeros(len(self.lower), bool)

    def draw(self, decades: float) -> Floats:
        count = len(self.lower)
        values = 0.8 * 10 ** self.random.uniform(-decades, decades, count)
        share = self.random.uniform(np.where(self.random.random(count) < 0.75, 0.65, 0.1), 0.99)
        values = np.where(self.exponent | self.fraction, share * np.where(self.fraction, self.upper, 1), values)
        values = np.where(self.upper <= 0, -values, values)
        # Outside its limits, a value is mirrored inside on a logarithmic scale.
        for k in np.flatnonzero((values <= self.lower) | (values >= self.upper)):
            near, far = sorted((abs(self.lower[k]), abs(self.upper[k])))
            near = near if near and self.lower[k] * self.upper[k] > 0 else 1e-6 * min(far, 1)
            values[k] = math.copysign(
                near * (min(far, 1e6 * near) / near) ** self.random.uniform(0.05, 0.95), values[k]
            )
        return np.clip(values, self.lower, self.upper)

    def impedance(self, values: Floats, shift: float = 0) -> Complexes:
        return self.task.impedance(PROBE_HERTZ * math.exp(shift), values.tolist())

    def template(self, values: Floats) -> Floats | None:
        """Rows of (value for 1 ohm and 1 s, power of the magnitude, power of the time), or None if Z is not finite."""
        z = self.impedance(values)
        factors = np.exp(_STEP * np.eye(len(values)))
        changes = [self.impedance(values * factor) / self.impedance(values / factor) for factor in factors]
        slopes = np.log([*changes, self.impedance(values, _STEP) / self.impedance(values, -_STEP)]) / (2 * _STEP)
        sound = np.isfinite(slopes).all(axis=0) & (np.abs(z) > 1e-100) & (np.abs(z) < 1e100)
        if sound.sum() < 4:
            return None
        slopes = slopes[:, sound]
        # Only an exponent's effect grows with the logarithm of the frequency.
        self.exponent |= (np.ptp(slopes[:-1].real, axis=1) > 8) & (np.abs(values) < 2)
        matrix = np.hstack([slopes[:-1].real, slopes[:-1].imag]).T
        wanted = np.array([np.repeat([1.0, 0.0], sound.sum()), np.hstack([slopes[-1].real, slopes[-1].imag])]).T
        powers = np.zeros((len(values), 2))
        powers[~self.exponent] = np.linalg.lstsq(matrix[:, ~self.exponent], wanted, rcond=1e-6)[0].clip(-4, 4)
        powers[np.abs(powers) < 1e-3] = 0
        self.fraction &= ~powers.any(axis=1)

        log_tau = log_time_constant(np.where(sound, z, np.nan)) or 0.0
        log_size = np.interp(-log_tau, LOG_OMEGA[sound], np.log(np.abs(z[sound])))
        return np.column_stack([values * np.exp(-powers @ (log_size, log_tau)), powers])


def _learn(component: Component) -> Floats:
    probe = _Probe(component)
    wanted = min(8 + 24 * (len(component.parameters) - 1), 96)
    found: list[Floats] = []
    failures = 0
    while len(found) < wanted + 2 and failures < 300:
        # Draws widen while the component gives NaN for ordinary values.
        decades = (2.0 if found else 0.0) + failures / 15 * probe.random.random()
        template = probe.template(probe.draw(min(decades, 14)))
        if template is None:
            failures += 1
        else:
            found.append(template)
    if not found:
        return np.array([np.column_stack([probe.draw(12), np.zeros((len(probe.lower), 2))]) for _ in range(wanted)])
    # The first two were drawn before the parameters' natures were known.
    return np.array(found[2:] or found)


def templates(component: Component) -> Floats:
    """An array of (templates, parameters, 3), as the engine's search takes it."""
    known: Floats | None = vars(component).get("_templates")
    if known is None:
        with np.errstate(all="ignore"):
            known = vars(component)["_templates"] = _learn(component)
    return known
