"""Runs library code in a child process, where a crash or a hang is only an exception."""

from __future__ import annotations

import atexit
import os
import pickle
import sys
import threading
from collections.abc import Callable
from queue import Empty
from typing import Any, TypeVar, cast

from .._engine.gateway import ffi
from .._support.errors import ComponentError, GamryComponentsError
from .._support.processes import Child

T = TypeVar("T")

# How long one call of a native CalcZ may take. An ordinary one takes under a microsecond.
HANG_SECONDS = 10.0
_WATCH_SECONDS = 0.2


def _trace(child: Child) -> Any:
    """A copy of the engine's note of the CalcZ call under way."""
    return ffi.from_buffer("gc_trace[]", child.memory[:])


def _culprit(trace: Any, deed: str) -> ComponentError:
    name = ffi.string(trace.name).decode("utf-8", "replace")
    values = ", ".join(map(repr, list(trace.values)[: trace.count]))
    return ComponentError(
        f"The component {name!r} {deed} in CalcZ at {trace.frequency:g} Hz with the values {values}."
        " Test its library with 'gamry-components check'."
    )


class Worker:
    """A child process that runs one function at a time. It starts when needed, and again after it has died."""

    def __init__(self) -> None:
        self._child: Child | None = None
        self._turn = threading.Lock()
        self._busy = self._cancelled = False

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """The function's result or exception. A crash or hang is a ComponentError."""
        import cloudpickle

        try:
            request = cloudpickle.dumps((function, arguments))
        except (TypeError, pickle.PicklingError) as error:
            raise GamryComponentsError(f"A Python component cannot be sent to another process: {error}.") from error
        with self._turn:
            self._busy, self._cancelled = True, False
            try:
                reply = self._exchange(request)
            except BaseException:
                self._end_child()
                raise
            finally:
                self._busy = False
        succeeded, value = pickle.loads(reply)
        if not succeeded:
            raise value
        return cast("T", value)

    def cancel(self) -> None:
        """From another thread: end the call under way, which then raises."""
        if self._busy:
            self._cancelled = True
            if child := self._child:
                child.kill()

    def close(self) -> None:
        self.cancel()
        with self._turn:
            self._end_child()

    def _end_child(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()

    def _exchange(self, request: bytes) -> bytes:
        if self._child and not self._child.is_alive:
            self._end_child()
        try:
            child = self._child = self._child or Child(f"{__package__}.worker", shared_bytes=ffi.sizeof("gc_trace"))
        except OSError as error:
            raise GamryComponentsError(f"A second Python for isolated fits failed to start: {error}") from error
        child.send(request)
        # Waits are counted, not timed, so that a laptop's sleep is not taken for a hang.
        seen, waits = None, 0
        while not self._cancelled:
            try:
                reply = child.replies.get(timeout=_WATCH_SECONDS)
            except Empty:
                trace = _trace(child)
                progress = (trace[0].sweeps, trace[0].frequency) if trace[0].inside else None
                seen, waits = progress, waits + 1 if progress and progress == seen else 0
                if waits * _WATCH_SECONDS >= HANG_SECONDS:
                    raise _culprit(trace[0], f"hung for {HANG_SECONDS:g} s") from None
                continue
            if reply is not None:
                return bytes(reply)
            if not self._cancelled:
                raise self._crash(child)
        raise GamryComponentsError("Cancelled.")

    @staticmethod
    def _crash(child: Child) -> ComponentError:
        how, trace = child.death(5), _trace(child)
        if trace[0].inside:
            return _culprit(trace[0], f"crashed ({how})")
        last = ffi.string(trace[0].name).decode("utf-8", "replace")
        suspect = f" The last component to run was {last!r}." * bool(last)
        return ComponentError(f"The process that ran the fit died ({how}).{suspect}")


_idle: list[Worker] = []
_MOST_IDLE = 2


def isolated(function: Callable[..., T], *arguments: Any) -> T:
    """Calls `function` in a worker that is kept for the next call."""
    try:
        worker = _idle.pop()
    except IndexError:
        worker = Worker()
    try:
        return worker.call(function, *arguments)
    finally:
        if len(_idle) < _MOST_IDLE:
            _idle.append(worker)
        else:
            worker.close()


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()


if sys.platform != "win32":
    # A forked process must not talk on its parent's pipes.
    os.register_at_fork(after_in_child=_idle.clear)
