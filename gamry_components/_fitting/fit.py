"""`fit`: one model, one spectrum."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from .._model.model import Components, Model
from .._support.errors import CircuitError
from .options import Options, snapshot
from .plan import prepare
from .points import select_points
from .result import FitResult
from .solve import solve

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._model.constraints import Limits
    from .._spectra.spectrum import Spectrum

_new_tuple = tuple.__new__


def as_model(model: Model | str, components: Components) -> Model:
    if not isinstance(model, Model):
        return Model(model, components)
    if components is not None:
        raise CircuitError("A Model already has its components. Give components= only with circuit text.")
    return model


def fit(
    model: Model | str,
    spectrum: Spectrum,
    *,
    components: Components = None,
    start: Mapping[str, float | None] | None = None,
    lock: Mapping[str, float | None] | None = None,
    limits: Mapping[str, Limits] | None = None,
    search: bool | None = None,
    method: str = "lm",
    weight: str | None = None,
    sigma: ArrayLike | str | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: Iterable[int] | None = None,
    loss: str = "linear",
    loss_scale: float | None = None,
    normalize: bool = False,
    isolate: bool = False,
    seed: int = 0,
    max_iterations: int | None = None,
) -> FitResult:
    """Fit a model, or circuit text, to a spectrum. No starting values are needed.

    Args:
        components: Where circuit text finds its components: a catalog, a folder or a list.
        start, lock: Names to values, overriding the model's. A lock beats a start; `None` releases either.
        limits: Names to `(lower, upper)`, with `None` for off.
        search: Missing starts are always searched for. `True` searches anyway, with the starts as one candidate.
        method: `"lm"` (Levenberg-Marquardt) or `"simplex"`.
        weight: `"modulus"` (the default) or `"unit"`.
        sigma: Instead of `weight`, known standard deviations in ohms, or such as `"1%"`. Errors are not rescaled.
        fmin, fmax, exclude: The frequency window in Hz, and indices of points to leave out.
        loss: `"linear"`, or against outliers `"soft_l1"`, `"huber"`, `"cauchy"` or `"arctan"`.
        loss_scale: The weighted residual at which a robust loss sets in. By default it follows the noise.
        normalize: Fit Z × area. All values are then in the area-normalised units.
        isolate: Run library code in a child process, so that a crash or hang is an exception.
        seed: The search's seed. The same call always gives the same answer.
        max_iterations: When the solver gives up.
    """
    if type(model) is not Model or components is not None:
        model = as_model(model, components)
    # The result reads its options later, so it must not share anything that the caller may change.
    start = start.copy() if type(start) is dict else snapshot(start)
    if not (lock is None and limits is None and sigma is None and exclude is None):
        lock, limits, sigma, exclude = map(snapshot, (lock, limits, sigma, exclude))
    given = (start, lock, limits, search, method, weight, sigma, fmin, fmax, exclude, loss, loss_scale, normalize)
    return fit_with(model, spectrum, _new_tuple(Options, (*given, isolate, seed, max_iterations)))


def fit_with(model: Model, spectrum: Spectrum, options: Options, effort: float | None = None) -> FitResult:
    """`effort` scales the length of a search."""
    if options.isolate and not model._all_builtin:
        from .isolation import isolated

        findings = isolated(_fit_completely, model, spectrum, options, effort)
        return FitResult._restored(model, spectrum, options, findings)
    points = select_points(spectrum, options)
    plan, values = prepare(model, options)
    task = None if effort is None else plan.variant(effort=effort)
    return FitResult(model, spectrum, options, solve(plan, points, options, values, task), plan, points)


def _fit_completely(model: Model, spectrum: Spectrum, options: Options, effort: float | None) -> dict[str, object]:
    return fit_with(model, spectrum, options._replace(isolate=False), effort)._findings()
