"""The child's side of isolation.py."""

from __future__ import annotations

import pickle
import traceback
from collections import deque

import cloudpickle

from .._engine.gateway import ffi, lib
from .._support.errors import GamryComponentsError
from .._support.processes import Parent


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
    parent = Parent()
    parent.listen(quiet=False)
    trace = ffi.from_buffer("gc_trace[]", parent.memory)
    lib.gc_set_trace(trace)
    # Holding the latest arguments keeps their libraries loaded for the next call.
    recent: deque[object] = deque(maxlen=3)
    while True:
        parent.send(_answer(parent.requests.get(), recent))
