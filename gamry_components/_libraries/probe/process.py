"""How a child process that runs a library's code keeps quiet, and how it ends."""

from __future__ import annotations

import os
import signal
import sys
import threading
from contextlib import suppress


def silence() -> None:
    """A library gets no input, its output goes nowhere, and its crash leaves no core file or dialog."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nothing, descriptor)
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetErrorMode(0x8003)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def end_with_parent(descriptor: int) -> None:
    """Ends this process when the parent's end of this pipe closes, as it does when the parent is killed."""

    def wait() -> None:
        with suppress(OSError):
            os.read(descriptor, 1)
        end_child()

    threading.Thread(target=wait, daemon=True).start()


def end_child() -> None:
    """Runs no library's exit code, and takes along any process that a library started."""
    if sys.platform == "win32":
        os.kill(os.getpid(), signal.SIGTERM)
    else:
        os.killpg(os.getpid(), signal.SIGKILL)
