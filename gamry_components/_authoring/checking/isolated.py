"""Guarded calls into a native library, made in a child process that is replaced when it dies."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, TYPE_CHECKING, Any, cast

from ..._libraries.probe.parent import _ending as ending
from ..._libraries.store import store_folder
from ..._support.errors import LibraryError
from .calls import NoReturnError, Reply, Request

if TYPE_CHECKING:
    from ..._libraries.bundle import Bundle

_START_SECONDS = 60.0
_LOOKS = 4  # how often the child's progress is looked at within the time limit
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__package__}.worker import main; main()"


class IsolatedCaller:
    def __init__(self, bundle: Bundle, seconds: float) -> None:
        self._bundle = bundle
        self._seconds = seconds
        # Started at once, so that it gets ready while the parent does other things.
        self._child: _Child | None = _Child(bundle)
        self.loading_changed_mode = False

    def run(self, request: Request) -> Reply:
        child = self._child = self._child or _Child(self._bundle)
        try:
            self.loading_changed_mode = child.wait_until_loaded()
            return child.ask(request, self._seconds)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._child:
            self._child.close()
            self._child = None


class _Child:
    def __init__(self, bundle: Bundle) -> None:
        descriptor, self._progress_path = tempfile.mkstemp(prefix="gamry-check-")
        self._progress = os.fdopen(descriptor, "r+b", buffering=0)
        self._progress.write(bytes(8))
        self._loaded: bool | None = None
        self._replies: SimpleQueue[Any] = SimpleQueue()
        self._process = _start()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self._send((store_folder(), bundle, self._progress_path))

    def wait_until_loaded(self) -> bool:
        """Whether loading changed the floating-point mode."""
        if self._loaded is None:
            with suppress(Empty):
                self._loaded = self._replies.get(timeout=_START_SECONDS)
            self._remove_progress_file()
        if self._loaded is None:
            status = self._end()
            said = cast("IO[bytes]", self._process.stderr).read().decode(errors="replace").strip().rpartition("\n")[2]
            raise LibraryError(f"The second Python that calls the library failed to start: {said or ending(status)}")
        return self._loaded

    def ask(self, request: Request, seconds: float) -> Reply:
        self._send(request)
        looks = [-1]
        while len(looks) <= _LOOKS or len(set(looks[-_LOOKS - 1 :])) > 1:
            try:
                reply: Reply | None = self._replies.get(timeout=seconds / _LOOKS)
            except Empty:
                looks.append(self._call_number(request))
                continue
            if reply is None:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(seconds)
                raise NoReturnError("crash", self._call_number(request), f"crashed ({ending(self._end())})")
            return reply
        raise NoReturnError("hang", looks[-1], f"did not return within {seconds:g} s")

    def close(self) -> None:
        self._end()
        self._listener.join()
        for stream in (self._process.stdin, self._process.stdout, self._process.stderr, self._progress):
            with suppress(OSError):
                cast("IO[bytes]", stream).close()
        self._remove_progress_file()

    def _call_number(self, request: Request) -> int:
        self._progress.seek(0)
        return min(int.from_bytes(self._progress.read(8), sys.byteorder), len(request.frequencies) - 1)

    def _remove_progress_file(self) -> None:
        # Windows refuses while the file is open.
        with suppress(OSError):
            os.unlink(self._progress_path)

    def _send(self, message: object) -> None:
        stream = cast("IO[bytes]", self._process.stdin)
        with suppress(OSError):  # A dead child is noticed where its reply is awaited.
            pickle.dump(message, stream)
            stream.flush()

    def _listen(self) -> None:
        with suppress(Exception):
            while True:
                self._replies.put(pickle.load(cast("IO[bytes]", self._process.stdout)))
        self._replies.put(None)

    def _end(self) -> int:
        if sys.platform != "win32" and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        return self._process.wait()


def _start() -> subprocess.Popen[bytes]:
    path = [str(Path(__file__).parents[3]), *filter(None, sys.path)]
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-S", "-c", _PROGRAM, *path], stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
    )
