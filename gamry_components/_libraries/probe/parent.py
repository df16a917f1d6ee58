"""Runs the child process: one for all files, and another only after a crash or a hang."""

from __future__ import annotations

import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import IO, cast

from ..._support.errors import LibraryError
from ..._support.processes import ending, kill, start_python
from ..faults import Fault
from ..store import store_folder
from .messages import Report, Request

LOAD_SECONDS = 10.0
_START_SECONDS = 60.0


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
        try:
            self._process = start_python(f"{__package__}.child", site=False, stderr=subprocess.PIPE)
        except OSError as error:
            raise _start_failure(str(error)) from error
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
        kill(self._process)
        self._process.wait()
        self._listener.join(1)
        if self._listener.is_alive():
            return  # A daemon that a library started holds the pipe open.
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
        kill(self._process)
        status = self._process.wait()
        if report.sha256 is None:
            said = cast("IO[bytes]", self._process.stderr).read().decode(errors="replace").strip().rpartition("\n")[2]
            raise _start_failure(said or ending(status))
        message = f"It crashed while loading ({ending(status)}). Look at its start-up and exit code, or copy it again."
        return replace(report, faults=(Fault("crash-on-load", message),))


def _start_failure(reason: str) -> LibraryError:
    return LibraryError(f"Libraries are first opened in a second Python, and {sys.executable} did not start: {reason}")
