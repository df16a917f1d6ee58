"""The child's side of isolation.py."""

from __future__ import annotations

import mmap
import os
import pickle
import sys
import threading
import traceback
from collections import deque
from queue import SimpleQueue
from typing import IO

import cloudpickle

from .._engine.gateway import ffi, lib
from .._support.errors import GamryComponentsError
from .isolation import receive, send


def _private_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Takes the pipes away from the standard streams, where a library's printf would garble them."""
    streams = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere if sys.stderr is None else 2, 1)
    return streams


def _listen(requests: IO[bytes], waiting: SimpleQueue[bytes]) -> None:
    while (request := receive(requests)) is not None:
        waiting.put(request)
    # The parent has gone. This thread runs even while the other hangs in a CalcZ.
    os._exit(0)


def _answer(request: bytes, recent: deque[object]) -> bytes:
    try:
        function, arguments = pickle.loads(request)
        recent.append(arguments)
        return bytes(cloudpickle.dumps((True, function(*arguments))))
    except GamryComponentsError as error:
        return pickle.dumps((False, error))
    except Exception:
        return pickle.dumps((False, RuntimeError(f"In the isolated process:\n{traceback.format_exc()}")))


def main() -> None:
    requests, replies = _private_streams()
    waiting: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    place, size = pickle.loads(waiting.get()), ffi.sizeof("gc_trace")
    if sys.platform == "win32":
        import ctypes

        # No dialogue box after a crash.
        ctypes.windll.kernel32.SetErrorMode(0x8003)
        memory = mmap.mmap(-1, size, tagname=place)
    else:
        memory = mmap.mmap(place, size)
    trace = ffi.from_buffer("gc_trace[]", memory)
    lib.gc_set_trace(trace)
    # Holding the latest arguments keeps their libraries loaded for the next call.
    recent: deque[object] = deque(maxlen=3)
    while True:
        send(replies, _answer(waiting.get(), recent))
