"""The child process: takes its requests from standard input and sends reports to standard output."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
from contextlib import suppress

from .opening import open_library


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    store, queue = pickle.load(requests)
    _silence()
    threading.Thread(target=_end_with_parent, args=(requests.fileno(),), daemon=True).start()
    for request in queue:
        for report in open_library(request, store):
            pickle.dump(report, replies)
            replies.flush()
    _end()


def _silence() -> None:
    """A library gets no input, its output goes nowhere, and its crash leaves no core file and opens no dialog."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nothing, descriptor)
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetErrorMode(0x8003)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _end_with_parent(descriptor: int) -> None:
    with suppress(OSError):
        os.read(descriptor, 1)
    _end()


def _end() -> None:
    """Runs no library's exit code, and takes along any process that a library started."""
    if sys.platform == "win32":
        os.kill(os.getpid(), signal.SIGTERM)
    else:
        os.killpg(os.getpid(), signal.SIGKILL)
