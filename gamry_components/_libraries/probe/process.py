"""Child processes that run a library's code: how one is started, kept quiet and ended."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from ..._support.errors import LibraryError


def start_child(module: str) -> subprocess.Popen[bytes]:
    """A Python that runs the module's `main()`, with pipes for all three streams.

    It never imports the user's script, so that needs no `__main__` guard.
    """
    # The current folder is left out: a library there named like a module would be imported.
    path = [entry for entry in sys.path if isinstance(entry, str) and entry]
    if (home := str(Path(__file__).parents[3])) not in path:
        path.insert(0, home)
    program = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main; main()"
    try:
        return subprocess.Popen(
            [sys.executable, "-S", "-c", program, *path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise start_failure(str(error)) from error


def start_failure(reason: str) -> LibraryError:
    return LibraryError(f"Libraries are first opened in a second Python, and {sys.executable} did not start: {reason}")


def kill_child(process: subprocess.Popen[bytes]) -> None:
    """Also ends any process that a library started."""
    if sys.platform != "win32" and process.returncode is None:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


def ending(status: int) -> str:
    """An exit status in words."""
    if status < 0:
        with suppress(ValueError):
            return f"{signal.Signals(-status).name}: {signal.strsignal(-status)}"
    return f"exception {status:#x}" if status > 0xFFFF else f"it ended the process with status {status}"


def silence() -> None:
    """In the child: a library gets no input, its output goes nowhere, and its crash leaves no core file or dialog."""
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
    """In the child: ends it when the parent's end of this pipe closes, as it does when the parent is killed."""

    def wait() -> None:
        with suppress(OSError):
            os.read(descriptor, 1)
        end_child()

    threading.Thread(target=wait, daemon=True).start()


def end_child() -> None:
    """In the child: runs no library's exit code, and takes along any process that a library started."""
    if sys.platform == "win32":
        os.kill(os.getpid(), signal.SIGTERM)
    else:
        os.killpg(os.getpid(), signal.SIGKILL)
