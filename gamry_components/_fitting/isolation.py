"""Runs library code in a child process, where a crash or a hang is only an exception."""

from __future__ import annotations

import atexit
import mmap
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, TypeVar, cast

from .._engine.gateway import ffi
from .._support.errors import ComponentError, GamryComponentsError
from .._support.processes import ending, kill, start_python

T = TypeVar("T")

# How long one call of a native CalcZ may take. An ordinary one takes under a microsecond.
HANG_SECONDS = 10.0
_WATCH_SECONDS = 0.2


def send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(8, "little") + message)
    stream.flush()


def receive(stream: IO[bytes]) -> bytes | None:
    """The next message, or None once the other side has gone."""
    head = stream.read(8)
    message = stream.read(size := int.from_bytes(head, "little"))
    return message if len(head) == 8 and len(message) == size else None


class _Child:
    """The process, and the memory in which its engine notes the CalcZ call under way."""

    def __init__(self) -> None:
        size = ffi.sizeof("gc_trace")
        place: int | str
        if sys.platform == "win32":
            place = f"gamry-components-{os.urandom(12).hex()}"
            self.memory = mmap.mmap(-1, size, tagname=place)
            self.process = start_python(f"{__package__}.worker")
        else:
            with tempfile.TemporaryFile() as file:
                file.truncate(size)
                place = file.fileno()
                self.memory = mmap.mmap(place, size)
                self.process = start_python(f"{__package__}.worker", pass_fds=[place])
        self.requests = cast("IO[bytes]", self.process.stdin)
        self.replies: SimpleQueue[bytes | None] = SimpleQueue()
        self.listener = threading.Thread(target=self._listen, daemon=True)
        self.listener.start()
        self.send(pickle.dumps(place))

    def send(self, message: bytes) -> None:
        with suppress(OSError):  # A dead child shows as the end of its replies.
            send(self.requests, message)

    def _listen(self) -> None:
        with suppress(OSError), cast("IO[bytes]", self.process.stdout) as stream:
            while (reply := receive(stream)) is not None:
                self.replies.put(reply)
        self.replies.put(None)

    def trace(self) -> Any:
        return ffi.from_buffer("gc_trace[]", self.memory[:])

    def close(self) -> None:
        kill(self.process)
        self.process.wait()
        with suppress(OSError):
            self.requests.close()
        self.listener.join(5)
        self.memory.close()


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
        self._child: _Child | None = None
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
                kill(child.process)

    def close(self) -> None:
        self.cancel()
        with self._turn:
            self._end_child()

    def _end_child(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()

    def _exchange(self, request: bytes) -> bytes:
        if self._child and not self._child.listener.is_alive():
            self._end_child()
        try:
            child = self._child = self._child or _Child()
        except OSError as error:
            raise GamryComponentsError(f"A second Python for isolated fits failed to start: {error}") from error
        child.send(request)
        # Waits are counted, not timed, so that a laptop's sleep is not taken for a hang.
        seen, waits = None, 0
        while not self._cancelled:
            try:
                reply = child.replies.get(timeout=_WATCH_SECONDS)
            except Empty:
                trace = child.trace()
                progress = (trace[0].sweeps, trace[0].frequency) if trace[0].inside else None
                seen, waits = progress, waits + 1 if progress and progress == seen else 0
                if waits * _WATCH_SECONDS >= HANG_SECONDS:
                    raise _culprit(trace[0], f"hung for {HANG_SECONDS:g} s") from None
                continue
            if reply is not None:
                return reply
            if not self._cancelled:
                raise self._crash(child)
        raise GamryComponentsError("Cancelled.")

    @staticmethod
    def _crash(child: _Child) -> ComponentError:
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(5)
        kill(child.process)
        how, trace = ending(child.process.wait()), child.trace()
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
