"""Stops emulated code that runs for too long, and keeps Ctrl-C until it has stopped."""

from __future__ import annotations

import _signal as signal  # type: ignore[import-not-found]  # `signal` wraps it in enums, which cost time
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

TICK = 0.05
_IDLE_TICKS = 20


class Watchdog:
    """One thread that ticks for every run in progress. Unicorn's own time limit starts a thread for each run.

    Time is counted in ticks, so a computer that sleeps in the middle of a fit does not see a hang on waking.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._watched: set[Callable[[], None]] = set()
        self._awake = False

    def watch(self, tick: Callable[[], None]) -> None:
        with self._lock:
            self._watched.add(tick)
            if not self._awake:
                threading.Thread(target=self._keep_time, name="emulator watchdog", daemon=True).start()
                self._awake = True

    def release(self, tick: Callable[[], None]) -> None:
        """After this, `tick` is neither running nor called again."""
        with self._lock:
            self._watched.discard(tick)

    def _keep_time(self) -> None:
        idle = 0
        while True:
            time.sleep(TICK)
            with self._lock:
                idle = 0 if self._watched else idle + 1
                if idle > _IDLE_TICKS:
                    self._awake = False
                    return
                for tick in self._watched:
                    tick()


@contextmanager
def interrupt_held_back() -> Iterator[None]:
    """Ctrl-C takes effect at the end of the block. Raised inside one of Unicorn's hooks, it would be lost."""
    handler = signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
    if not callable(handler):
        yield
        return
    held: list[FrameType | None] = []
    try:
        signal.signal(signal.SIGINT, lambda _, frame: held.append(frame))
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(signal.SIGINT, held[0])


WATCHDOG = Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=WATCHDOG.reset)
