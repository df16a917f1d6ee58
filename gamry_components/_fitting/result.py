"""The result of a fit. All but the values is worked out when it is first read."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._engine.gateway import lib
from .._model.model import Model
from .._model.tree import elements
from .._support.lazy import lazy
from .._support.pickling import stamped, unstamped
from .arcs import Arc, find_arcs
from .intervals import SUSPECT, is_unbounded, profile_intervals
from .options import Options, plain
from .plan import Plan, prepare
from .points import Points, area_factor, select_points
from .solve import Solution, weighted_jacobian, weighted_residuals
from .statistics import Spread, analyst_variance, loss_terms, robust_noise, spread
from .verdict import FitWarning, verdict

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure

    from .._spectra.spectrum import Spectrum
    from .._support.arrays import Complexes, Floats, Mask

_STOP_REASONS = {
    lib.GC_MINIMUM: "reached a minimum",
    lib.GC_EXACT: "matched the data to rounding error",
    lib.GC_NO_PROGRESS: "no step improved the fit",
    lib.GC_NOTHING_FREE: "every parameter is locked",
    lib.GC_ITERATION_LIMIT: "ran out of iterations",
    lib.GC_NO_DERIVATIVES: "the derivatives were not finite",
    lib.GC_BLOCKED: "a component gives NaN or infinity just beyond these values",
}
# Everything that calls a component, so that an isolated fit can finish it in the child process.
_FINDINGS = ("_solution", "errors", "impedance", "_spread", "_modulus_spread", "_own_warnings", "arcs")


class FitResult:
    """Values with their errors, and whether to trust them. Mappings are in the model's order."""

    error: str | None = None
    """Why this row of a batch failed; `None` for a fit that ran."""
    tied: bool = False
    """Set by `suggest` where the data cannot tell this circuit from another of the best."""
    _added_warnings: tuple[FitWarning, ...] = ()
    _shared: tuple[str, ...] = ()
    _behind = 0.0  # in a ranking: by how much its score exceeds the best

    def __init__(
        self, model: Model, spectrum: Spectrum, options: Options, solution: Solution, plan: Plan, points: Points
    ) -> None:
        self.model = model
        self.spectrum = spectrum
        self._options = options
        self._solution = solution
        self._plan = plan
        self._points = points

    @lazy
    def values(self) -> dict[str, float]:
        return dict(zip(self.model._names, self._solution.values, strict=True))

    @lazy
    def errors(self) -> dict[str, float | None]:
        """Standard errors: `None` for a locked parameter, and `inf` for one that the data do not constrain."""
        solution = self._solution
        variances, suspects = solution.variances, solution.suspects
        if variances is None or self._options.loss != "linear":
            variances, suspects = self._spread.variances.tolist(), tuple(self._plan.free)
        elif self._plan.locked:
            variances = [variances[k] for k in self._plan.free]
        errors = self._by_name(variances, self._noise)
        for k in suspects:
            name, size = self.model._names[k], abs(solution.values[k])
            if SUSPECT * size < (errors[name] or 0) < size and is_unbounded(self, k):
                errors[name] = size
        return errors

    @lazy
    def analyst_errors(self) -> dict[str, float | None]:
        """The ± that Echem Analyst would show. It assumes 1 % noise, so it is not a standard error."""
        return self._by_name(self._modulus_spread.variances.tolist(), analyst_variance(len(self.model._names)))

    @lazy
    def units(self) -> dict[str, str]:
        declared = zip(self.model._names, self.model._declared, strict=True)
        return {name: parameter.unit_norm if self.normalized else parameter.unit for name, parameter in declared}

    @property
    def locked(self) -> tuple[str, ...]:
        """The names of the parameters that were not fitted."""
        return self._plan.locked

    @property
    def normalized(self) -> bool:
        """Whether the impedances are in Ω·cm²."""
        return bool(self._options.normalize or self.spectrum.normalized)

    @property
    def goodness_of_fit(self) -> float:
        """The mean of |Z - Zfit|² / |Z|² over the points used, as in Echem Analyst."""
        return self._solution.goodness

    @property
    def converged(self) -> bool:
        return bool(self._solution.stop < lib.GC_ITERATION_LIMIT)

    @property
    def stop_reason(self) -> str:
        return _STOP_REASONS[self._solution.stop]

    @property
    def file(self) -> Path | None:
        return self.spectrum.file

    @lazy
    def impedance(self) -> Complexes:
        """The model at every measured frequency, the excluded ones too."""
        return self._plan.evaluator.impedance(self.spectrum.frequency, self._solution.values)

    @property
    def measured(self) -> Complexes:
        """The spectrum's impedance, times the area where the fit was normalised."""
        return self.spectrum.impedance * area_factor(self.spectrum, self._options.normalize)

    @property
    def used(self) -> Mask:
        """Which points were fitted."""
        return np.ones(len(self.spectrum), bool) if self._points.used is None else self._points.used.copy()

    @property
    def residuals(self) -> Complexes:
        """(Z - Zfit) / |Z| at every measured frequency."""
        with np.errstate(all="ignore"):
            return np.asarray((self.measured - self.impedance) / np.abs(self.measured), complex)

    @property
    def correlation(self) -> Floats:
        """The parameters' correlation matrix. A locked parameter is correlated with no other."""
        matrix = np.eye(len(self.model._names))
        matrix[np.ix_(self._plan.free, self._plan.free)] = self._spread.correlation
        return matrix

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better, among fits of the same points and weights."""
        return self._misfit + 2 * len(self._plan.free)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, which charges more for each parameter."""
        return self._misfit + math.log(2 * len(self._points.z)) * len(self._plan.free)

    @property
    def warnings(self) -> list[FitWarning]:
        return [*self._own_warnings, *self._added_warnings]

    @property
    def trusted(self) -> bool:
        """Whether no warning casts doubt on the values."""
        return not any(warning._doubt for warning in self.warnings)

    @property
    def verdict(self) -> str:
        """One sentence on whether to trust the fit."""
        return verdict(self.warnings)

    @lazy
    def arcs(self) -> list[Arc]:
        """Each arc's resistance, time constant and effective capacitance, from left to right."""
        return find_arcs(self.model, self._solution.values, float(self._points.frequency.min()))

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that repeat this fit, as plain numbers and lists."""
        changed = {
            key: value for key, value in self._options._asdict().items() if value is not Options._field_defaults[key]
        }
        given = {key: plain(value) for key, value in changed.items()}
        return {key: value for key, value in given.items() if value not in (Options._field_defaults[key], {}, [])}

    def intervals(self, names: Iterable[str] | None = None, *, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Profile-likelihood confidence intervals. Where the data set no bound, an end is the limit or infinite."""
        return profile_intervals(self, names, level)

    def plot(self) -> Figure:
        """The usual panel: Nyquist, Bode and residuals."""
        from .._reports.plots import plot_fit

        return plot_fit(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        from .._reports.tables import result_dict

        return result_dict(self)

    def __str__(self) -> str:
        from .._reports.text import result_text

        return result_text(self)

    def __repr__(self) -> str:
        return f"<FitResult {self.model.circuit!r}: {self.verdict}>"

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        from .._reports.notebook import result_html

        return result_html(self)

    @lazy
    def _plan(self) -> Plan:
        return prepare(self.model, self._options)[0]

    @lazy
    def _points(self) -> Points:
        return select_points(self.spectrum, self._options)

    @property
    def _freedom(self) -> int:
        return 2 * len(self._points[0]) - len(self._plan.free)

    @lazy
    def _noise(self) -> float:
        """The variance of a weighted residual."""
        solution, options = self._solution, self._options
        if options.sigma is not None:
            return 1.0
        if solution.pooled_noise is not None:
            return solution.pooled_noise
        if (freedom := self._freedom) <= 0:
            return math.inf
        if options.loss != "linear":
            residuals = weighted_residuals(self._plan, self._points, options.weight, solution.values)
            return max(
                robust_noise(residuals, options.loss, solution.loss_scale, freedom), 1e-30 * solution.size / freedom
            )
        # Even exact data leave rounding errors.
        return (solution.cost + 1e-30 * solution.size) / freedom

    @lazy
    def _cost_unit(self) -> float:
        """The rise in cost that counts as 1 in χ². A robust loss is flatter than the square."""
        if self._options.loss == "linear":
            return self._noise
        residuals = weighted_residuals(self._plan, self._points, self._options.weight, self._solution.values)
        stiffness = float(loss_terms(residuals, self._options.loss, self._solution.loss_scale)[1].mean())
        return self._noise * max(stiffness, 1e-3)

    @property
    def _free_names(self) -> tuple[str, ...]:
        return tuple(self.model._names[k] for k in self._plan.free)

    @property
    def _misfit(self) -> float:
        """-2 ln(likelihood), less a constant."""
        count, solution = 2 * len(self._points.z), self._solution
        if self._options.sigma is not None:
            return solution.cost
        return count * math.log((solution.cost + 1e-24 * solution.size) / count)

    def _by_name(self, variances: list[float], noise: float) -> dict[str, float | None]:
        names = self.model._names
        errors = [(variance * noise) ** 0.5 for variance in variances]
        if not self._plan.locked:
            return dict(zip(names, errors, strict=True))
        return dict.fromkeys(names) | {names[k]: error for k, error in zip(self._plan.free, errors, strict=True)}

    def _spread_with(self, weights: Floats, borrowed: Floats | None) -> Spread:
        with np.errstate(all="ignore"):
            jacobian = weighted_jacobian(self._plan, self._points, weights, self._solution.values)
        estimated = any(element.component.estimate_derivative for element in elements(self.model.tree))
        estimated |= bool(self._solution.wrong_derivatives)
        return spread(jacobian if borrowed is None else np.vstack([jacobian, borrowed]), estimated=estimated)

    @lazy
    def _spread(self) -> Spread:
        return self._spread_with(self._points.weights(self._options.weight), self._solution.borrowed)

    @lazy
    def _modulus_spread(self) -> Spread:
        if self._options.weight != "unit" and self._options.sigma is None:
            return self._spread
        return self._spread_with(self._points._replace(given_weights=None).weights("modulus"), None)

    @lazy
    def _own_warnings(self) -> list[FitWarning]:
        from .diagnosis import diagnose

        return diagnose(self)

    def _findings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FINDINGS}

    @classmethod
    def _restored(cls, model: Model, spectrum: Spectrum, options: Options, findings: dict[str, Any]) -> FitResult:
        result = cls.__new__(cls)
        vars(result).update(findings, model=model, spectrum=spectrum, _options=options)
        return result

    def __getstate__(self) -> dict[str, Any]:
        return stamped({name: value for name, value in vars(self).items() if name not in ("_plan", "_points")})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamped(state))
