"""`suggest`: which circuit do the data support?"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.model import Components, Model, as_catalog
from .._model.tree import elements
from .._support.errors import CircuitError, ComponentError, DataError
from .candidates import candidate_circuits
from .fit import fit_with
from .options import Options, check_settings, options_from
from .points import Points, select_points
from .result import FitResult

if TYPE_CHECKING:
    from .._spectra.spectrum import Spectrum

_OPTIONS = ("weight", "sigma", "fmin", "fmax", "exclude", "loss", "loss_scale", "normalize", "isolate", "seed")
# Every candidate gets a short search, and the leaders a full one.
_SHORT_EFFORT, _LEADERS = 0.15, 5
# On Kass and Raftery's scale, a smaller difference in BIC is no evidence.
_TIE = 2.0


class Ranking(list[FitResult]):
    """Fits of candidate circuits, best first."""

    def __str__(self) -> str:
        from .._reports.text import ranking_text

        return ranking_text(dict(enumerate(self, 1)))

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))


def suggest(
    spectrum: Spectrum, components: Components = None, *, candidates: Iterable[Model | str] = (), **options: Any
) -> Ranking:
    """Fit common circuits, circuits around each library component, and your own `candidates`; best first.

    It takes those options of `fit` that name no parameter.
    Results that the data cannot tell from the best have `tied` set.
    """
    settings, catalog = options_from(options, "suggest", _OPTIONS), as_catalog(components)
    check_settings(settings)
    points = select_points(spectrum, settings)
    own = [candidates] if isinstance(candidates, str | Model) else list(candidates or ())
    models = [model if isinstance(model, Model) else Model(model, catalog) for model in own]
    taken = {model.circuit for model in models}
    standard = [Model(text, catalog) for text in candidate_circuits(catalog) if text not in taken]
    if settings.loss != "linear" and not settings.loss_scale:
        # Robust costs can be compared only at one scale: that of a circuit flexible enough to leave just noise.
        flexible = Model("L-R-(R|Q)-(R|Q)-(R|Q)" if len(points.z) > 12 else "R-(R|Q)")
        settings = settings._replace(loss_scale=fit_with(flexible, spectrum, settings)._solution.loss_scale)

    contest = _Contest(spectrum, settings, points)
    contest.enter(models, 1.0)
    standard = [model for model in standard if len(model.names) < 2 * len(points.z)]
    # No plain circuit can follow data that end inductive.
    highest = points.z[np.argsort(points.frequency)[-2:]]
    inductive = len(points.z) > 2 and bool(np.all(highest.imag > 0.1 * np.abs(highest)))
    if not inductive:
        contest.enter(standard, _SHORT_EFFORT)
    if inductive or (contest.results and contest.wants_inductance()):
        texts = [f"L-{model.circuit}" for model in standard if len(model.names) + 1 < 2 * len(points.z)]
        contest.enter([Model(text, catalog) for text in texts if text not in taken], _SHORT_EFFORT)
    if not contest.results:
        raise DataError(f"No circuit could be fitted. {next(iter(contest.failures.values()), '')}")
    contest.enter([result.model for result in contest.ranking()[:_LEADERS] if result.model not in models], 1.0)
    for reason in dict.fromkeys(contest.failures.values()):
        warnings.warn(f"Some circuits were left out. {reason}", stacklevel=2)
    return contest.ranking()


class _Contest:
    def __init__(self, spectrum: Spectrum, options: Options, points: Points) -> None:
        self.spectrum, self.options, self.points = spectrum, options, points
        self.results: dict[Model, FitResult] = {}
        self.failures: dict[object, str] = {}

    def enter(self, models: list[Model], effort: float) -> None:
        for model in models:
            foreign = frozenset(element.component for element in elements(model.tree) if element.component.library)
            if foreign in self.failures:
                continue
            try:
                result = fit_with(model, self.spectrum, self.options, effort)
            except ComponentError as error:
                # A component that hangs once would cost its time limit in every circuit.
                self.failures[foreign or model] = str(error)
            except (CircuitError, DataError) as error:
                self.failures[model] = str(error)
            else:
                if model not in self.results or result._solution.cost <= self.results[model]._solution.cost:
                    self.results[model] = result

    def _residuals(self, result: FitResult) -> Any:
        """Weighted, in order of frequency."""
        residuals = (result.impedance[result.used] - self.points.z) * self.points.weights(self.options.weight)
        return residuals[np.argsort(self.points.frequency)]

    def wants_inductance(self) -> bool:
        """Whether an inductance in series would clearly lower the leader's cost."""
        residuals = self._residuals(self.ranking()[0])
        order = np.argsort(self.points.frequency)
        column = (self.points.frequency * self.points.weights(self.options.weight))[order]
        pull = -float(residuals.imag @ column) / float(np.linalg.norm(column))
        return pull > float(np.linalg.norm(residuals)) / math.sqrt(2 * len(residuals))

    def ranking(self) -> Ranking:
        """By BIC, counting only as many points as the closest fit's residuals have independent values.

        Otherwise the small trend that real data always leave would make the largest circuit win every time.
        """
        residuals = self._residuals(min(self.results.values(), key=lambda result: result._solution.cost))
        count = 2 * len(residuals)
        alike = float(np.vdot(residuals[:-1], residuals[1:]).real / (np.vdot(residuals, residuals).real + 1e-300))
        alike = min(max(alike, 0.0), 0.8) if alike * math.sqrt(count) > 2 else 0.0
        share = (1 - alike) / (1 + alike)
        scores = {
            id(result): share * result._misfit + (result.bic - result._misfit) for result in self.results.values()
        }
        best = min(scores.values())
        for result in self.results.values():
            result._behind = scores[id(result)] - best
            result.tied = result._behind < _TIE
        # Among circuits that the data cannot tell apart, the simplest goes first.
        order = {id(r): (not r.tied, r.tied * len(r._plan.free), round(r._behind, 3)) for r in self.results.values()}
        ranking = Ranking(sorted(self.results.values(), key=lambda result: order[id(result)]))
        ranking[0].tied = any(result.tied for result in ranking[1:])
        return ranking
