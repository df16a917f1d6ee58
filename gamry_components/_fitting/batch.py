"""`fit_many`: one model, a whole experiment."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from .._model.model import Components, Model
from .._spectra.spectrum import Spectrum, label
from .._support.errors import DataError, GamryComponentsError
from .._support.files import PathLike, write_atomically
from .diagnosis import FitWarning, listed
from .fit import as_model, fit_with
from .options import Options, options_from, whole_number
from .ordering import nearest_to
from .plan import Plan
from .result import FailedFit, FitResult
from .scheduling import run_all
from .solve import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INTERRUPTED = "The batch was interrupted before this spectrum was fitted."


class Unreadable(NamedTuple):
    """A file that gave no spectrum."""

    file: Path | None
    reason: str


class Batch(list[FitResult]):
    """One result per spectrum, in order. A failed row has its reason in `.error`."""

    interrupted = False
    """Whether Ctrl-C cut the batch short. The finished rows are kept, and the rest are failed rows."""

    def to_csv(self, path: PathLike) -> None:
        """Write one row per spectrum: its file, time and bias, the values with their errors, and the warnings."""
        from .._reports.tables import results_csv

        write_atomically(path, results_csv(self), inputs=[result.file for result in self])

    def to_dataframe(self) -> Any:
        """The table of `to_csv` as a pandas DataFrame."""
        from .._reports.tables import results_dataframe

        return results_dataframe(self)

    def plot(self) -> Figure:
        """Each parameter along the series."""
        from .._reports.plots import plot_batch

        return plot_batch(self)

    def __str__(self) -> str:
        from .._reports.text import batch_text

        return batch_text(self)

    def _repr_html_(self) -> str:
        from .._reports.notebook import batch_html

        return batch_html(self)


def fit_many(
    model: Model | str,
    spectra: Iterable[Spectrum | PathLike | Unreadable] | PathLike,
    *,
    shared: Iterable[str] = (),
    jobs: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    components: Components = None,
    **options: Any,
) -> Batch:
    """Fit every spectrum with one model. The other options are those of `fit`.

    Args:
        spectra: Spectra, or files, folders and patterns to read them from.
        shared: Parameters that take one value for all the spectra.
        jobs: How many cores to use; by default all, once the batch is long enough to gain from it.
        progress: Called with the number of spectra finished and their total.
    """
    model, settings = as_model(model, components), options_from(options, "fit_many")
    plan = Plan(model, settings)
    if jobs is not None and (whole_number("jobs", jobs, -4096, 4096) == 0):
        raise GamryComponentsError("jobs cannot be 0. Give a number of cores, or None for all.")
    names = tuple(dict.fromkeys([shared] if isinstance(shared, str) else shared or ()))
    run = _Run(plan, settings, list(_gather(spectra)), jobs)
    if names:
        from .shared import check_shared

        check_shared(plan, settings, names)
    try:
        run.fit_each(progress)
        run.follow_neighbours()
        if names:
            run.share(names)
    except KeyboardInterrupt:
        run.interrupted = True
        run.follow_neighbours()
        unshared = " No parameter is shared between them." * bool(names)
        warnings.warn(f"Interrupted: {len(run.solutions)} of {len(run.items)} fits are kept.{unshared}", stacklevel=2)
    return run.results()


def _gather(spectra: Any) -> Iterator[Spectrum | Unreadable]:
    if isinstance(spectra, Spectrum | str | os.PathLike):
        spectra = [spectra]
    if not isinstance(spectra, Iterable):
        raise DataError(f"fit_many needs a list of spectra or files, not a {type(spectra).__name__}.")
    for item in spectra:
        if isinstance(item, Spectrum | Unreadable):
            yield item
        elif isinstance(item, str | os.PathLike):
            yield from _read(Path(item))
        else:
            yield Unreadable(None, f"A {type(item).__name__} is neither a Spectrum nor a file.")


def _read(argument: Path) -> Iterator[Spectrum | Unreadable]:
    from .._spectra.paths import expand
    from .._spectra.read import load, read_all
    from .._spectra.request import Request

    try:
        files = expand([argument], warnings.warn, lambda file: load(file, Request()))
    except DataError as error:
        yield Unreadable(argument, str(error))
        return
    for file in files:
        try:
            yield from read_all(file)
        except DataError as error:
            yield Unreadable(file, str(error))


def _solve(common: tuple[Model, Options], spectrum: Spectrum) -> Solution:
    return fit_with(common[0], spectrum, common[1])._solution


def _examine(common: tuple[Model, Options], item: tuple[Spectrum, Solution]) -> dict[str, Any]:
    return FitResult._restored(common[0], item[0], common[1], {"_solution": item[1]})._findings()


class _Run:
    """A batch under way. Its dictionaries are keyed by position among the items."""

    def __init__(self, plan: Plan, options: Options, items: list[Spectrum | Unreadable], jobs: int | None) -> None:
        self.plan, self.options, self.items, self.jobs = plan, options, items, jobs
        self.spectra = {i: item for i, item in enumerate(items) if isinstance(item, Spectrum)}
        self.failures = {i: item.reason for i, item in enumerate(items) if isinstance(item, Unreadable)}
        self.solutions: dict[int, Solution] = {}
        self.doubts: dict[int, FitWarning] = {}
        self.shared: tuple[str, ...] = ()
        self.interrupted = False
        self.isolate = options.isolate and not plan.model._all_builtin

    def each(self, job: Any, items: dict[int, Any]) -> Iterator[tuple[int, Any]]:
        """The job's outcome for each item that does not fail, and None for each that does."""
        positions, model = list(items), self.plan.model
        common = model, self.options._replace(isolate=False)
        outcomes = run_all(
            job, common, list(items.values()), jobs=self.jobs, foreign=not model._all_builtin, isolate=self.isolate
        )
        with closing(cast("Generator[tuple[int, Any]]", outcomes)):
            for index, outcome in outcomes:
                if isinstance(outcome, str):
                    self.failures[positions[index]] = outcome
                    self.solutions.pop(positions[index], None)
                yield positions[index], None if isinstance(outcome, str) else outcome

    def fit_each(self, progress: Callable[[int, int], object] | None) -> None:
        for position, solution in self.each(_solve, self.spectra):
            if solution:
                self.solutions[position] = solution
            if progress:
                progress(len(self.solutions) + len(self.failures), len(self.items))

    def follow_neighbours(self) -> None:
        """Gives interchangeable parts the places that they have in the spectrum before."""
        positions = sorted(self.solutions) if self.plan.groups else []
        for before, position in pairwise(positions):
            solution = self.solutions[position]
            sources, doubtful = nearest_to(self.plan.groups, solution.values, self.solutions[before].values)
            self.solutions[position] = solution.rearranged(sources)
            if doubtful:
                names = tuple(self.plan.model._names[k] for k in doubtful)
                neighbour = label(self.spectra[before]) if self.spectra[before].file else f"spectrum {before}"
                message = (
                    f"{listed(names)} match {neighbour} nearly as well with their parts swapped. Check the series here."
                )
                self.doubts[position] = FitWarning(
                    "uncertain-order", names, message, "its parts may have swapped places"
                )

    def share(self, names: tuple[str, ...]) -> None:
        from .isolation import isolated
        from .shared import fit_shared

        positions = sorted(self.solutions)
        if not positions:
            return
        spectra, alone = [self.spectra[i] for i in positions], [self.solutions[i] for i in positions]
        arguments = self.plan.model, self.options._replace(isolate=False), names, spectra, alone
        try:
            together = isolated(fit_shared, *arguments) if self.isolate else fit_shared(*arguments)
        except GamryComponentsError as error:
            message = f"{listed(names)} could not be shared, so this spectrum was fitted alone. {error}"
            self.doubts |= dict.fromkeys(positions, FitWarning("not-shared", names, message, "nothing is shared"))
        else:
            self.solutions, self.shared = dict(zip(positions, together, strict=True)), names

    def results(self) -> Batch:
        findings = {i: {"_solution": solution} for i, solution in self.solutions.items()}
        if self.isolate:
            findings = dict(self.each(_examine, {i: (self.spectra[i], self.solutions[i]) for i in findings}))
        batch, model = Batch(), self.plan.model
        batch.interrupted = self.interrupted
        for i, item in enumerate(self.items):
            if i in self.solutions:
                result = FitResult._restored(model, self.spectra[i], self.options, findings[i])
                result._shared = self.shared
                result._added_warnings = (self.doubts[i],) if i in self.doubts else ()
            else:
                result = FailedFit(
                    model, self.spectra.get(i), item.file, self.options, self.failures.get(i, INTERRUPTED)
                )
            batch.append(result)
        return batch
