"""Runs the child process: one for all files, and another only after a crash or a hang."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, cast

from ..._support.errors import LibraryError
from ..faults import Fault
from ..store import store_folder
from .messages import Report, Request

LOAD_SECONDS = 10.0
_START_SECONDS = 60.0

# With -c, the child never imports the user's script, so that needs no __main__ guard.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__package__}.child import main; main()"


def probe(requests: Sequence[Request]) -> list[Report]:
    reports: list[Report] = []
    while len(reports) < len(requests):
        with closing(_Child(requests[len(reports) :])) as child:
            reports += child.reports()
    return reports


class _Child:
    def __init__(self, requests: Sequence[Request]) -> None:
        self._count = len(requests)
        self._replies: SimpleQueue[Report | None] = SimpleQueue()
        message = pickle.dumps((store_folder(), requests))
        self._process = _start()
        self._listener = threading.Thread(target=self._talk, args=(message,), daemon=True)
        self._listener.start()

    def reports(self) -> Iterator[Report]:
        """One for each request, until the child dies."""
        for index in range(self._count):
            report, seconds = Report(), LOAD_SECONDS if index else _START_SECONDS
            while not report.finished:
                try:
                    reply = self._replies.get(timeout=seconds)
                except Empty:
                    message = f"It hung while loading and timed out after {seconds:g} s. Look at its start-up code."
                    yield replace(report, faults=(Fault("hang-on-load", message),))
                    return
                if reply is None:
                    # An earlier library may have done the damage, so only a child's first can take the blame.
                    if index == 0:
                        yield self._crash(report)
                    return
                report, seconds = reply, LOAD_SECONDS
            yield report

    def close(self) -> None:
        self._kill()
        self._process.wait()
        self._listener.join()
        for stream in (self._process.stdin, self._process.stdout, self._process.stderr):
            with suppress(OSError):
                cast("IO[bytes]", stream).close()

    def _talk(self, message: bytes) -> None:
        requests, replies = cast("IO[bytes]", self._process.stdin), cast("IO[bytes]", self._process.stdout)
        with suppress(Exception):  # The end of the stream, or what a dying child left of a report.
            requests.write(message)
            requests.flush()
            while True:
                self._replies.put(pickle.load(replies))
        self._replies.put(None)

    def _crash(self, report: Report) -> Report:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(LOAD_SECONDS)
        self._kill()
        status = self._process.wait()
        if report.sha256 is None:
            said = cast("IO[bytes]", self._process.stderr).read().decode(errors="replace").strip().rpartition("\n")[2]
            raise LibraryError(
                f"Libraries are first opened in a second Python, which failed to start: {said or _ending(status)}"
            )
        message = f"It crashed while it was loading ({_ending(status)}). Look at its start-up code, or copy it again."
        return replace(report, faults=(Fault("crash-on-load", message),))

    def _kill(self) -> None:
        if sys.platform != "win32" and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()


def _start() -> subprocess.Popen[bytes]:
    # The current folder is left out: a library there named like a module would be imported.
    path = [entry for entry in sys.path if isinstance(entry, str) and entry]
    if (home := str(Path(__file__).parents[3])) not in path:
        path.insert(0, home)
    try:
        return subprocess.Popen(
            [sys.executable, "-S", "-c", _PROGRAM, *path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise LibraryError(f"Libraries are first opened in a second Python, which failed to start: {error}") from error


def _ending(status: int) -> str:
    if status < 0:
        with suppress(ValueError):
            return f"{signal.Signals(-status).name}: {signal.strsignal(-status)}"
    return f"exception {status:#x}" if status > 0xFFFF else f"it ended the process with status {status}"
