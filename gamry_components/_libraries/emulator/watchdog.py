"""Stops emulated code that runs for too long."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable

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


WATCHDOG = Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=WATCHDOG.reset)
