"""The child process that calls a native library, so that a crash or a hang is only a finding."""

from __future__ import annotations

from typing import Any

from ..._libraries.native.library import NativeLibrary
from ..._libraries.store import fetch
from ..._support.processes import Parent
from .native import InProcessCaller


def main() -> None:
    parent = Parent()
    store, bundle = parent.greeting
    contents = fetch(bundle)
    parent.listen()
    progress: Any = memoryview(parent.memory).cast("q")
    caller = InProcessCaller(NativeLibrary(store, bundle, contents, unload=False).table_address, progress)
    parent.send("loaded")
    while True:
        parent.send(caller.run(*parent.requests.get()))
