"""Guarded calls into a native library, made in a child process that is replaced when it dies."""

from __future__ import annotations

import mmap
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import IO, TYPE_CHECKING, Any, cast

from ..._libraries.store import store_folder
from ..._support.errors import LibraryError
from ..._support.processes import ending, kill, start_python
from .calls import PROGRESS_BYTES, NoReturnError, Reply, Request

if TYPE_CHECKING:
    from ..._libraries.bundle import Bundle

_START_SECONDS = 60.0
_LOOKS = 4  # how often the child's progress is looked at within the time limit


class IsolatedCaller:
    def __init__(self, bundle: Bundle, seconds: float) -> None:
        self._bundle = bundle
        self._seconds = seconds
        # Started at once, so that it gets ready while the parent does other things.
        self._child: _Child | None = _Child(bundle)

    def run(self, request: Request) -> Reply:
        child = self._child = self._child or _Child(self._bundle)
        try:
            child.wait_until_loaded()
            return child.ask(request, self._seconds)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._child:
            self._child.close()
            self._child = None


class _Child:
    """The process, and the memory in which it notes which call it is making."""

    def __init__(self, bundle: Bundle) -> None:
        store = store_folder()
        try:
            self._process, self._progress, place = _start()
        except OSError as error:
            raise _start_failure(error) from error
        self._loaded = False
        self._replies: SimpleQueue[Any] = SimpleQueue()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self._send((store, bundle, place))

    def wait_until_loaded(self) -> None:
        if not self._loaded:
            with suppress(Empty):
                self._loaded = self._replies.get(timeout=_START_SECONDS) is not None
        if not self._loaded:
            status = self._end()
            said = cast("IO[bytes]", self._process.stderr).read().decode(errors="replace").strip().rpartition("\n")[2]
            raise _start_failure(said or ending(status))

    def ask(self, request: Request, seconds: float) -> Reply:
        self._send(request)
        call, stalled = -1, 0
        while stalled < _LOOKS:
            try:
                reply: Reply | None = self._replies.get(timeout=seconds / _LOOKS)
            except Empty:
                before, call = call, self._call_number(request)
                stalled = stalled + 1 if call == before else 0
                continue
            if reply is None:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(seconds)
                raise NoReturnError("crash", self._call_number(request), f"crashed ({ending(self._end())})")
            return reply
        raise NoReturnError("hang", call, f"did not return within {seconds:g} s")

    def close(self) -> None:
        self._end()
        for stream in (self._process.stdin, self._process.stderr):
            with suppress(OSError):
                cast("IO[bytes]", stream).close()
        self._progress.close()
        # A daemon that the library started may hold the pipe open for good.
        self._listener.join(1)

    def _call_number(self, request: Request) -> int:
        return min(int.from_bytes(self._progress[:], sys.byteorder), len(request.frequencies) - 1)

    def _send(self, message: object) -> None:
        stream = cast("IO[bytes]", self._process.stdin)
        with suppress(OSError):  # A dead child is noticed where its reply is awaited.
            pickle.dump(message, stream)
            stream.flush()

    def _listen(self) -> None:
        with suppress(Exception), cast("IO[bytes]", self._process.stdout) as stream:
            while True:
                self._replies.put(pickle.load(stream))
        self._replies.put(None)

    def _end(self) -> int:
        kill(self._process)
        return self._process.wait()


def _start() -> tuple[subprocess.Popen[bytes], mmap.mmap, int | str]:
    """The child, the memory that it shares, and the name or descriptor by which it finds that."""
    start = partial(start_python, f"{__package__}.worker", site=False, stderr=subprocess.PIPE)
    if sys.platform == "win32":
        name = f"gamry-check-{os.urandom(12).hex()}"
        return start(), mmap.mmap(-1, PROGRESS_BYTES, tagname=name), name
    with tempfile.TemporaryFile() as file:
        file.truncate(PROGRESS_BYTES)
        return start(pass_fds=[file.fileno()]), mmap.mmap(file.fileno(), PROGRESS_BYTES), file.fileno()


def _start_failure(reason: object) -> LibraryError:
    return LibraryError(f"The second Python that calls the library failed to start: {reason}")
