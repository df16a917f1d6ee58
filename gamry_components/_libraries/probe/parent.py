"""Runs the child process: one for all files, and another only after a crash or a hang."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from queue import Empty

from ..._support.errors import LibraryError
from ..._support.processes import START_SECONDS, Child
from ..faults import Fault
from ..store import store_folder
from .messages import Report, Request

LOAD_SECONDS = 10.0


def probe(requests: Sequence[Request]) -> list[Report]:
    reports: list[Report] = []
    while remaining := requests[len(reports) :]:
        greeting = store_folder(), remaining
        try:
            child = Child(f"{__package__}.child", greeting, site=False, stderr=subprocess.PIPE)
        except OSError as error:
            raise _start_failure(str(error)) from error
        with closing(child):
            reports += _reports(child, len(remaining))
    return reports


def _reports(child: Child, count: int) -> Iterator[Report]:
    """One for each request, until the child dies."""
    for index in range(count):
        report, seconds = Report(), LOAD_SECONDS if index else START_SECONDS
        while not report.finished:
            try:
                reply = child.replies.get(timeout=seconds)
            except Empty:
                message = f"It hung while loading and timed out after {seconds:g} s. Look at its start-up code."
                yield replace(report, faults=(Fault("hang-on-load", message),))
                return
            if reply is None:
                # An earlier library may have done the damage, so only a child's first can take the blame.
                if index == 0:
                    yield _crash(child, report)
                return
            report, seconds = reply, LOAD_SECONDS
        yield report


def _crash(child: Child, report: Report) -> Report:
    how = child.death(LOAD_SECONDS)
    if report.sha256 is None:
        raise _start_failure(child.last_words())
    message = f"It crashed while loading ({how}). Look at its start-up and exit code, or copy it again."
    return replace(report, faults=(Fault("crash-on-load", message),))


def _start_failure(reason: str) -> LibraryError:
    return LibraryError(f"Libraries are first opened in a second Python, and {sys.executable} did not start: {reason}")
