"""Fits some parameters as one value over many spectra.

By variable projection: the outer solver moves only the shared values, and for each trial the engine refits every
spectrum's own. The time is therefore linear in the number of spectra.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._components.evaluate import unknown_parameter
from .._engine.circuit import FREE, LOCKED, SEARCHED, Task
from .._engine.gateway import lib
from .._support.errors import CircuitError, ComponentError, GamryComponentsError
from .intervals import EQUALLY_GOOD
from .ordering import interchangeable_groups, nearest_to
from .plan import Plan
from .points import select_points
from .solve import Solution, run, weighted_jacobian, weighted_residuals
from .statistics import compressed, loss_terms, robust_noise

if TYPE_CHECKING:
    from .._model.model import Model
    from .._spectra.spectrum import Spectrum
    from .._support.arrays import Floats
    from .options import Options

_ROUNDS = 4
_TRIAL_STARTS, _JUDGES = 5, 16


def check_shared(plan: Plan, options: Options, names: tuple[str, ...]) -> None:
    for name in names:
        if name not in plan.model._names:
            raise unknown_parameter(name, plan.model._names, "shared")
        if name in plan.locked:
            raise CircuitError(f"{name} is locked, so it cannot be shared. Release it, or leave it out of shared.")
    if options.method != "lm":
        raise GamryComponentsError("Shared parameters are fitted with Levenberg-Marquardt only. Leave out the method.")


class _Together:
    def __init__(
        self, plan: Plan, options: Options, names: tuple[str, ...], spectra: list[Spectrum], alone: list[Solution]
    ) -> None:
        self.plan, self.options = plan, options
        self.points = [select_points(spectrum, options) for spectrum in spectra]
        self.shared = sorted(plan.model._names.index(name) for name in names)
        self.columns = [plan.free.index(k) for k in self.shared]
        self.scale = float(np.median([solution.loss_scale for solution in alone]))
        held = [LOCKED if k in self.shared else role for k, role in enumerate(plan.roles)]
        self.local = plan.variant(
            [role if role == LOCKED else FREE for role in held], retry=False, loss_scale=self.scale
        )
        self.searching = plan.variant(held, loss_scale=self.scale)
        self.solutions = self.latest = alone

    def refit(self, shared: Floats, *, search: bool = False) -> list[Solution]:
        return [self._refit_one(i, shared, self.searching if search else self.local) for i in range(len(self.points))]

    def _refit_one(self, index: int, shared: Floats, task: Task) -> Solution:
        values = self.solutions[index].values.copy()
        for k, value in zip(self.shared, shared.tolist(), strict=True):
            values[k] = value
        return run(task, self.plan, self.points[index], values)

    def _adapt(self, index: int, shared: Floats) -> Solution:
        """As `_refit_one`, but searches where the spectrum's present values are a bad start."""
        solution = self._refit_one(index, shared, self.local)
        stuck = solution.cost > 2 * self.solutions[index].cost and SEARCHED in self.searching.roles
        return self._refit_one(index, shared, self.searching) if stuck else solution

    def start(self) -> Floats:
        """The best of the separate fits' median and a few of their own values, judged on some of the spectra."""
        count = len(self.points)
        separate = np.array([solution.values for solution in self.solutions])[:, self.shared]
        trials = [np.median(separate, axis=0), *separate[:: math.ceil(count / _TRIAL_STARTS)]]
        costs = []
        for trial in trials:
            try:
                costs.append(_total([self._adapt(i, trial) for i in range(0, count, math.ceil(count / _JUDGES))]))
            except (CircuitError, ComponentError):
                costs.append(math.inf)
        best = np.array(trials[int(np.argmin(costs))])
        self.adopt([self._adapt(i, best) for i in range(count)])
        return best

    def adopt(self, solutions: list[Solution]) -> None:
        """Takes new solutions, with their interchangeable parts where the present ones have them."""
        held = [
            value if role == LOCKED else None for value, role in zip(solutions[0].values, self.local.roles, strict=True)
        ]
        groups = interchangeable_groups(self.plan.model.tree, self.plan.bounds, held)
        pairs = zip(self.solutions, solutions, strict=True)
        self.solutions = [new.rearranged(nearest_to(groups, new.values, old.values)[0]) for old, new in pairs]

    def residuals(self, solutions: list[Solution]) -> list[Floats]:
        pairs = zip(self.points, solutions, strict=True)
        return [
            weighted_residuals(self.plan, points, self.options.weight, solution.values) for points, solution in pairs
        ]

    def projected(
        self, index: int, solution: Solution, *, honour_limits: bool, weights: Floats | float = 1.0
    ) -> Floats:
        """The shared columns of one spectrum's Jacobian, less what its own parameters can make up for."""
        points, values = self.points[index], solution.values
        jacobian = weighted_jacobian(self.plan, points, points.weights(self.options.weight), values)
        jacobian = np.nan_to_num(jacobian, posinf=0, neginf=0) * np.reshape(weights, (-1, 1))
        lengths = np.linalg.norm(jacobian, axis=0)
        moving = [
            column
            for column, k in enumerate(self.plan.free)
            if k not in self.shared and lengths[column] and not (honour_limits and values[k] in self.plan.bounds[k])
        ]
        own, shared = jacobian[:, moving] / lengths[moving], jacobian[:, self.columns]
        return np.asarray(shared - own @ np.linalg.lstsq(own, shared, rcond=1e-12)[0]) if moving else shared

    def minimise(self, start: Floats) -> tuple[Floats, bool]:
        from scipy.optimize import least_squares

        lower, upper = np.array(self.plan.bounds)[self.shared].T
        self.solutions = self.refit(start)
        # A value's own size is its unit; a zero takes the change that the data would notice.
        strength = np.sqrt(
            sum(np.sum(self.projected(i, s, honour_limits=True) ** 2, axis=0) for i, s in enumerate(self.solutions))
        )
        units = np.where(start != 0, np.abs(start), math.sqrt(_total(self.solutions) + 1e-300) / (strength + 1e-100))
        norm = math.sqrt(_total(self.solutions) + 1e-20 * sum(solution.size for solution in self.solutions))

        def residuals(x: Floats) -> Floats:
            try:
                self.latest = self.refit(np.clip(x * units, lower, upper))
            except (CircuitError, ComponentError):
                return np.full(sum(2 * len(points.z) for points in self.points), np.inf)
            return np.concatenate(self.residuals(self.latest)) / norm

        def jacobian(_x: Floats) -> Floats:
            # Asked for only at an accepted step, right after its residuals.
            self.solutions = self.latest
            blocks = []
            for i, (solution, own) in enumerate(zip(self.solutions, self.residuals(self.solutions), strict=True)):
                root = np.sqrt(loss_terms(own, self.options.loss, self.scale)[0])
                blocks.append(self.projected(i, solution, honour_limits=True, weights=root) / root[:, None])
            return np.vstack(blocks) * units / norm

        found = least_squares(
            residuals, start / units, jacobian, (lower / units, upper / units), loss=self.options.loss,
            f_scale=self.scale / norm, ftol=1e-12, xtol=1e-12, gtol=1e-12, max_nfev=200,
        )  # fmt: skip
        values = np.select(
            [found.active_mask < 0, found.active_mask > 0], [lower, upper], np.clip(found.x * units, lower, upper)
        )
        self.solutions = self.refit(values)
        return values, found.status > 0

    def with_errors(self, converged: bool) -> list[Solution]:
        """Gives each solution what all the other spectra know of the shared values, as extra rows of its Jacobian."""
        blocks = [compressed(self.projected(i, s, honour_limits=False)) for i, s in enumerate(self.solutions)]
        before, after = _running_factors(blocks), _running_factors(blocks[::-1])[::-1]
        own_count = len(self.plan.free) - len(self.shared)
        freedom = sum(2 * len(points.z) - own_count for points in self.points) - len(self.shared)
        noise = math.inf
        if freedom > 0:
            noise = robust_noise(np.concatenate(self.residuals(self.solutions)), self.options.loss, self.scale, freedom)
            noise += 1e-30 * sum(solution.size for solution in self.solutions) / freedom
        finished = []
        for solution, earlier, later in zip(self.solutions, before, after, strict=True):
            borrowed = np.zeros((len(earlier) + len(later), len(self.plan.free)))
            borrowed[:, self.columns] = np.vstack([earlier, later])
            stop = lib.GC_MINIMUM if solution.stop == lib.GC_NOTHING_FREE else solution.stop
            stop = stop if converged else lib.GC_ITERATION_LIMIT
            finished.append(solution._replace(variances=None, borrowed=borrowed, pooled_noise=noise, stop=stop))
        return finished


def _total(solutions: list[Solution]) -> float:
    return math.fsum(solution.cost for solution in solutions)


def _running_factors(blocks: list[Floats]) -> list[Floats]:
    """For each block, a small matrix with the same J'J as all the blocks before it."""
    factors: list[Floats] = [np.zeros((1, blocks[0].shape[1]))]
    for block in blocks[:-1]:
        factors.append(compressed(np.vstack([factors[-1], block])))
    return factors


def fit_shared(
    model: Model, options: Options, names: tuple[str, ...], spectra: list[Spectrum], alone: list[Solution]
) -> list[Solution]:
    """The joint fit, starting from the spectra's separate fits."""
    plan = Plan(model, options)
    together = _Together(plan, options, names, spectra, alone)
    with np.errstate(all="ignore"):
        values, converged = together.minimise(together.start())
        rivals = [solution.rivals for solution in together.solutions]
        # With the shared values held, a spectrum's own may have a better minimum than they had alone.
        for _ in range(_ROUNDS if SEARCHED in together.searching.roles else 0):
            pairs = list(zip(together.solutions, together.refit(values, search=True), strict=True))
            rivals = [new.rivals for _, new in pairs]
            share = 1 - EQUALLY_GOOD / (2 * max(len(points.z) for points in together.points))
            better = [new.cost < share * old.cost - 1e-20 * old.size for old, new in pairs]
            if not any(better):
                break
            together.adopt([new if wins else old for (old, new), wins in zip(pairs, better, strict=True)])
            values, converged = together.minimise(values)
        finished = together.with_errors(converged)
    return [
        joint._replace(
            starts=own.starts, rivals=others, wrong_derivatives=joint.wrong_derivatives or own.wrong_derivatives
        )
        for joint, own, others in zip(finished, alone, rivals, strict=True)
    ]
