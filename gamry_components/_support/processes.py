"""Starts a second Python that can import what this one can."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def start_python(module: str, *, site: bool = True, **options: Any) -> subprocess.Popen[bytes]:
    """Runs `module.main()` with pipes for input and output, out of reach of the terminal's Ctrl-C."""
    # The current folder is left out: a library there named like a module would be imported.
    path = [entry for entry in sys.path if isinstance(entry, str) and entry]
    if (home := str(Path(__file__).parents[2])) not in path:
        path.insert(0, home)
    # With -c, the child never imports the user's script, so that needs no __main__ guard.
    program = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main; main()"
    return subprocess.Popen(
        [sys.executable, *["-S"] * (not site), "-c", program, *path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        **options,
    )


def kill(process: subprocess.Popen[bytes]) -> None:
    """Ends a process from `start_python`, and any that it started."""
    if sys.platform != "win32" and process.returncode is None:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


def ending(status: int) -> str:
    """How a process died, from its exit status."""
    if status < 0:
        with suppress(ValueError):
            return f"{signal.Signals(-status).name}: {signal.strsignal(-status)}"
    return f"exception {status:#x}" if status > 0xFFFF else f"it ended the process with status {status}"
