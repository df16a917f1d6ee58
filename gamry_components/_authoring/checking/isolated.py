"""Guarded calls into a native library, made in a child process that is replaced when it dies."""

from __future__ import annotations

import subprocess
import sys
from contextlib import suppress
from queue import Empty
from typing import TYPE_CHECKING

from ..._libraries.calls import Reply, Request
from ..._libraries.store import store_folder
from ..._support.errors import LibraryError
from ..._support.processes import START_SECONDS, Child
from .calls import NoReturnError

if TYPE_CHECKING:
    from ..._libraries.bundle import Bundle

_LOOKS = 4  # how often the child's progress is looked at within the time limit
_PROGRESS_BYTES = 8  # the shared counter in which the child notes which call it is making


class IsolatedCaller:
    def __init__(self, bundle: Bundle, seconds: float) -> None:
        self._bundle = bundle
        self._seconds = seconds
        self._loaded = False
        # Started at once, so that it gets ready while the parent does other things.
        self._child: Child | None = self._start()

    def run(self, calcz_offset: int, request: Request) -> Reply:
        child = self._child = self._child or self._start()
        try:
            self._wait_until_loaded(child)
            child.send((calcz_offset, request))
            return self._reply(child, request)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._child:
            self._child.close()
        self._child, self._loaded = None, False

    def _start(self) -> Child:
        module, greeting = f"{__package__}.worker", (store_folder(), self._bundle)
        try:
            return Child(module, greeting, shared_bytes=_PROGRESS_BYTES, site=False, stderr=subprocess.PIPE)
        except OSError as error:
            raise _start_failure(error) from error

    def _wait_until_loaded(self, child: Child) -> None:
        with suppress(Empty):
            self._loaded = self._loaded or child.replies.get(timeout=START_SECONDS) is not None
        if not self._loaded:
            raise _start_failure(child.last_words())

    def _reply(self, child: Child, request: Request) -> Reply:
        call, stalled = -1, 0
        while stalled < _LOOKS:
            try:
                reply: Reply | None = child.replies.get(timeout=self._seconds / _LOOKS)
            except Empty:
                before, call = call, _call_number(child, request)
                stalled = stalled + 1 if call == before else 0
                continue
            if reply is None:
                raise NoReturnError("crash", _call_number(child, request), f"crashed ({child.death(self._seconds)})")
            return reply
        raise NoReturnError("hang", call, f"did not return within {self._seconds:g} s")


def _call_number(child: Child, request: Request) -> int:
    return min(int.from_bytes(child.memory[:], sys.byteorder), len(request.frequencies) - 1)


def _start_failure(reason: object) -> LibraryError:
    return LibraryError(f"The second Python that calls the library failed to start: {reason}")
