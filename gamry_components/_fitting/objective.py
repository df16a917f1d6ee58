"""A model's residuals and Jacobian as plain callables, for other optimisers and samplers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._components.evaluate import as_values
from .options import options_from
from .plan import Plan
from .points import bad_point, select_points
from .solve import weighted_jacobian, weighted_residuals

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._model.model import Model
    from .._spectra.spectrum import Spectrum
    from .._support.arrays import Floats

_OPTIONS = ("lock", "limits", "weight", "sigma", "fmin", "fmax", "exclude", "normalize")


class Objective:
    """Functions of the free parameters, given in the order of `names` or by name. `bounds` is (lower, upper)."""

    def __init__(self, model: Model, spectrum: Spectrum, **options: Any) -> None:
        self._arguments = model, spectrum, options
        self._options = options_from(options, "objective", _OPTIONS)
        self._plan = Plan(model, self._options)
        self._points = select_points(spectrum, self._options)
        self._weights = self._points.weights(self._options.weight)
        if not np.isfinite(self._weights).all():
            raise bad_point(self._points, int(self._weights.argmax()))
        self.names = [model._names[k] for k in self._plan.free]
        lower, upper = np.array(self._plan.bounds)[self._plan.free].T
        self.bounds: tuple[Floats, Floats] = lower, upper

    def residuals(self, values: Mapping[str, float] | ArrayLike) -> Floats:
        """Model less data, times the weights: all real parts, then all imaginary parts."""
        return weighted_residuals(self._plan, self._points, self._options.weight, self._with_locks(values))

    def jacobian(self, values: Mapping[str, float] | ArrayLike) -> Floats:
        """The residuals' derivatives: one row per residual and one column per free parameter."""
        return weighted_jacobian(self._plan, self._points, self._weights, self._with_locks(values))

    def _with_locks(self, values: Mapping[str, float] | ArrayLike) -> list[float]:
        if isinstance(values, Mapping):
            # lmfit allows no dot in a name, so Q_dl_Yo stands for Q_dl.Yo.
            known = self._plan.model._names
            spelled = {name.replace(".", "_"): name for name in known} | {name: name for name in known}
            values = {spelled.get(name, name): value for name, value in values.items()}
            values = {name: value for name, value in values.items() if name not in self._plan.locked}
        complete = self._plan.values.copy()
        for k, value in zip(self._plan.free, as_values(values, self.names), strict=True):
            complete[k] = value
        return complete

    def __getstate__(self) -> tuple[Model, Spectrum, dict[str, Any]]:
        return self._arguments

    def __setstate__(self, arguments: tuple[Model, Spectrum, dict[str, Any]]) -> None:
        vars(self).update(vars(Objective(arguments[0], arguments[1], **arguments[2])))
