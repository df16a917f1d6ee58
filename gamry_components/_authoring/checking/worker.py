"""The child process that calls a native library, so that a crash or a hang is only a finding."""

from __future__ import annotations

import mmap
import os
import pickle
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from ..._libraries.native.library import NativeLibrary
from ..._libraries.probe.process import end_child, silence
from ..._libraries.store import fetch
from .calls import PROGRESS_BYTES
from .native import InProcessCaller


def main() -> None:
    stream, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    store, bundle, place = pickle.load(stream)
    if sys.platform == "win32":
        shared = mmap.mmap(-1, PROGRESS_BYTES, tagname=place)
    else:
        shared = mmap.mmap(place, PROGRESS_BYTES)
    progress: Any = memoryview(shared).cast("q")
    contents = fetch(bundle)
    silence()
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(stream, requests), daemon=True).start()
    caller = InProcessCaller(NativeLibrary(store, bundle, contents, unload=False).table_address, progress)
    reply: object = "loaded"
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        reply = caller.run(requests.get())


def _listen(stream: IO[bytes], requests: SimpleQueue[Any]) -> None:
    """The stream ends when the parent does, and then so must this process, even in a call that hangs."""
    with suppress(Exception):
        while True:
            requests.put(pickle.load(stream))
    end_child()
