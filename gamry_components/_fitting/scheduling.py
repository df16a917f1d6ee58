"""Spreads many small jobs over cores or a cluster, so that neither a failure nor Ctrl-C loses the finished ones."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import takewhile
from queue import SimpleQueue
from typing import Any, TypeVar

from .._support.errors import GamryComponentsError
from .isolation import Worker, isolated

T = TypeVar("T")
Job = Callable[[Any, Any], T]

# Long enough to hide the cost of handing a chunk over, and short enough for a progress bar.
_CHUNK_SECONDS = 0.1
# Below these, starting threads or processes costs more than it saves.
_WORTH_THREADS, _WORTH_PROCESSES = 0.25, 1.5


def _run_chunk(job: Job[T], common: Any, items: Iterable[Any]) -> list[T | str]:
    outcomes: list[T | str] = []
    for item in items:
        try:
            outcomes.append(job(common, item))
        except GamryComponentsError as error:
            outcomes.append(str(error))
    return outcomes


def _run_apart(call: Callable[..., Any], job: Job[T], common: Any, items: Sequence[Any]) -> list[T | str]:
    try:
        return list(call(_run_chunk, job, common, items))
    except GamryComponentsError as error:
        if len(items) == 1:
            return [str(error)]
    # One at a time, so that only the item that crashes fails.
    return [outcome for item in items for outcome in _run_apart(call, job, common, [item])]


def _run_remotely(first: int, parcel: bytes, isolate: bool) -> tuple[int, list[Any] | str]:
    """Opens the parcel itself, so that a library that this machine lacks is a reason and not a lost batch."""
    import pickle

    try:
        job, common, items = pickle.loads(parcel)
    except GamryComponentsError as error:
        return first, str(error)
    return first, _run_apart(isolated, job, common, items) if isolate else _run_chunk(job, common, items)


class _Places:
    """Where each thread runs its chunk. Two threads never run one library at once, but two processes can."""

    def __init__(self, here: int, apart: int) -> None:
        self._workers = [Worker() for _ in range(apart)]
        self._free: SimpleQueue[Worker | None] = SimpleQueue()
        self._closed = False
        for place in [*self._workers, *[None] * here]:
            self._free.put(place)

    def run(self, job: Job[T], common: Any, items: Sequence[Any]) -> list[T | str]:
        place = self._free.get()
        try:
            if place is None:
                return _run_chunk(job, common, takewhile(lambda _: not self._closed, items))
            return _run_apart(partial(self._call, place), job, common, items)
        finally:
            self._free.put(place)

    def _call(self, worker: Worker, *arguments: Any) -> Any:
        if self._closed:
            raise GamryComponentsError("Cancelled.")
        return worker.call(*arguments)

    def close(self) -> None:
        self._closed = True
        for worker in self._workers:
            worker.close()


def _has_own_backend() -> bool:
    """Whether the caller chose a joblib backend that runs elsewhere, such as Dask."""
    from joblib.parallel import get_active_backend

    return not getattr(get_active_backend(prefer="threads")[0], "supports_sharedmem", False)


def run_all(
    job: Job[T], common: Any, items: Sequence[Any], *, jobs: int | None, foreign: bool, isolate: bool
) -> Iterator[tuple[int, T | str]]:
    """Each item's position with `job(common, item)`, or the reason why that failed, in any order.

    `foreign` says that the job runs a library's or a user's code. `job` is a function of a module.
    """
    import joblib

    isolate = isolate and foreign
    if jobs != 1 and _has_own_backend():
        yield from _on_backend(job, common, items, jobs, isolate)
        return
    cores = joblib.effective_n_jobs(jobs or -1)
    # Work begins here, which shows how long an item takes. Small batches end here too.
    done, spent, each = 0, 0.0, _CHUNK_SECONDS
    worthwhile = 0 if jobs else _WORTH_PROCESSES if foreign else _WORTH_THREADS
    while done < len(items) and not (cores > 1 and done > 3 and each * (len(items) - done) > worthwhile):
        size = max(1, min(done, int(_CHUNK_SECONDS / each))) if isolate else 1
        chunk, began = items[done : done + size], time.perf_counter()
        outcomes = _run_apart(isolated, job, common, chunk) if isolate else _run_chunk(job, common, chunk)
        if done:  # The first item also pays for loading and planning.
            spent += time.perf_counter() - began
            each = max(spent / (done + len(chunk) - 1), 1e-6)
        yield from enumerate(outcomes, done)
        done += len(chunk)
    if done < len(items):
        size = max(1, min(int(_CHUNK_SECONDS / each), (len(items) - done) // (8 * cores)))
        here = 0 if isolate else 1 if foreign else cores
        yield from _on_threads(job, common, items, range(done, len(items), size), cores, here)


def _on_threads(
    job: Job[T], common: Any, items: Sequence[Any], firsts: range, cores: int, here: int
) -> Iterator[tuple[int, T | str]]:
    """`here` of the `cores` threads work in this process, and the others each in a child."""
    from joblib import Parallel, delayed

    places = _Places(here, cores - here)

    def work(first: int) -> tuple[int, list[T | str]]:
        return first, places.run(job, common, items[first : first + firsts.step])

    with Parallel(cores, backend="threading", return_as="generator_unordered") as parallel, closing(places):
        for first, outcomes in parallel(map(delayed(work), firsts)):
            yield from enumerate(outcomes, first)


def _on_backend(
    job: Job[T], common: Any, items: Sequence[Any], jobs: int | None, isolate: bool
) -> Iterator[tuple[int, T | str]]:
    import cloudpickle
    from joblib import Parallel, delayed, effective_n_jobs

    size = max(1, min(200, len(items) // (8 * max(1, effective_n_jobs(jobs or -1)))))
    calls = (
        delayed(_run_remotely)(first, cloudpickle.dumps((job, common, items[first : first + size])), isolate)
        for first in range(0, len(items), size)
    )
    for first, outcomes in Parallel(jobs or -1, return_as="generator_unordered")(calls):
        yield from enumerate(
            [outcomes] * len(items[first : first + size]) if isinstance(outcomes, str) else outcomes, first
        )
