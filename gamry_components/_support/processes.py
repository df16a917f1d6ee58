"""A second Python for code that may crash or hang: `Child` is its parent's handle on it, and `Parent` the reverse."""

from __future__ import annotations

import mmap
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any, cast

START_SECONDS = 60.0  # for a child's first reply, on a busy machine with a cold disk
_NO_ERROR_DIALOGS = 0x8003


class Child:
    """Runs `module.main()`, which makes a `Parent`. `replies` gets each message, and None once the child has died.

    `memory` is shared with the child, and outlives its crash. `options` are those of `start_python`. Raises `OSError`.
    """

    def __init__(self, module: str, greeting: object = None, *, shared_bytes: int = 1, **options: Any) -> None:
        place: int | str
        if sys.platform == "win32":
            place = f"gamry-components-{os.urandom(12).hex()}"
            self.memory = _shared_memory(place, shared_bytes)
            self._process = start_python(module, **options)
        else:
            with tempfile.TemporaryFile() as file:
                file.truncate(shared_bytes)
                place = file.fileno()
                self.memory = _shared_memory(place, shared_bytes)
                self._process = start_python(module, pass_fds=[place], **options)
        self.replies: SimpleQueue[Any] = SimpleQueue()
        self._greeted = threading.Event()
        opening = pickle.dumps((place, shared_bytes, greeting))
        self._listener = threading.Thread(target=self._converse, args=(opening,), daemon=True)
        self._listener.start()

    @property
    def is_alive(self) -> bool:
        return self._listener.is_alive()

    def send(self, message: object) -> None:
        self._greeted.wait()
        self._write(pickle.dumps(message))

    def kill(self) -> None:
        """Any thread may call it."""
        kill(self._process)

    def death(self, patience: float = 0.0) -> str:
        """How it ended. One that has not done so within `patience` seconds is killed."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self.kill()
        return ending(self._process.wait())

    def last_words(self) -> str:
        """Why it failed to start: the last line of its standard error if that is a pipe, or else how it ended."""
        how = self.death(1.0)
        said = self._process.stderr.read() if self._process.stderr else b""
        return said.decode(errors="replace").strip().rpartition("\n")[2] or how

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._listener.join(1)  # A daemon that a library started may hold the pipe open for good.
        for stream in filter(None, (self._process.stdin, self._process.stderr)):
            with suppress(OSError):
                stream.close()
        self.memory.close()

    def _converse(self, opening: bytes) -> None:
        # Written here, since a long greeting would block the caller until the child reads it, if it ever does.
        self._write(opening)
        self._greeted.set()
        with cast("IO[bytes]", self._process.stdout) as stream:
            _relay(stream, self.replies.put)
        self.replies.put(None)

    def _write(self, data: bytes) -> None:
        stream = cast("IO[bytes]", self._process.stdin)
        with suppress(OSError, ValueError):  # A dead child shows as the end of its replies.
            stream.write(data)
            stream.flush()


class Parent:
    """Made in the child, before anything else uses the standard streams."""

    def __init__(self) -> None:
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        place, size, self.greeting = pickle.load(self._input)
        self.memory = _shared_memory(place, size)
        self.requests: SimpleQueue[Any] = SimpleQueue()

    def listen(self, *, quiet: bool = True) -> None:
        """Call it before a library runs. From here on `requests` fills, and this process ends when the parent does.

        The library gets no input, and its crash leaves no core file or dialog. What it prints goes nowhere if `quiet`,
        and else to standard error.
        """
        nothing = os.open(os.devnull, os.O_RDWR)
        os.dup2(nothing, 0)
        if quiet or sys.stderr is None:
            os.dup2(nothing, 2)
        os.dup2(2, 1)
        _crash_quietly()
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, message: object) -> None:
        pickle.dump(message, self._output)
        self._output.flush()

    @staticmethod
    def leave() -> None:
        """Ends this process with no library's exit code, and takes along any process that a library started."""
        if sys.platform == "win32":
            os.kill(os.getpid(), signal.SIGTERM)
        else:
            os.killpg(os.getpid(), signal.SIGKILL)

    def _listen(self) -> None:
        _relay(self._input, self.requests.put)
        self.leave()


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


def _shared_memory(place: Any, size: int) -> mmap.mmap:
    """`place` is a name on Windows, and elsewhere a file's descriptor."""
    if sys.platform == "win32":
        return mmap.mmap(-1, size, tagname=place)
    return mmap.mmap(place, size)


def _relay(stream: IO[bytes], deliver: Callable[[Any], None]) -> None:
    with suppress(Exception):  # The end of the stream, or what a dying process left of a message.
        while True:
            deliver(pickle.load(stream))


def _crash_quietly() -> None:
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetErrorMode(_NO_ERROR_DIALOGS)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
