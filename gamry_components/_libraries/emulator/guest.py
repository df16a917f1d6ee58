"""A started Windows DLL, as the rest of the package sees it."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from ..._support.errors import LibraryError
from ..._support.text import printable
from ..memory import TABLE_SYMBOL
from .console import Console
from .faults import Fault
from .process import Process
from .raw import RawCaller
from .space import EXECUTE
from .sweeps import BATCH, Loop, Workspace

if TYPE_CHECKING:
    from ..._engine.kernel import Sweep
    from ..._support.arrays import Complexes, Floats
    from ..calls import Reply, Request

START_SECONDS = 3.0
CALL_SECONDS = 5.0


class Guest:
    """Implements `Memory`. After a fault the DLL is loaded afresh, at the same addresses."""

    def __init__(self, data: bytes, name: str, find_dependency: Callable[[str], bytes | None]) -> None:
        self.name = name
        self._console = Console(name)
        self._create = partial(Process, data, name, cache(find_dependency), self._console)
        self._lock = threading.RLock()
        self._session: _Session | None = None
        process = self._started().process
        self.pointer_size = process.pointer_size
        self.lacks_dependency = process.lacks_dependency
        try:
            table = process.main.export(TABLE_SYMBOL)
            self.relocations = frozenset(process.main.base + offset for offset in process.main.relocations) or None
        except Fault as fault:
            raise self._refusal(fault) from None
        if not isinstance(table, int):
            raise LibraryError(f"{name} does not export {TABLE_SYMBOL}, so it is not a component library.")
        self.table_address = table

    def read(self, address: int, size: int) -> bytes:
        with self._lock:
            return self._started().process.space.peek(address, size)

    def is_code(self, address: int) -> bool:
        with self._lock:
            process = self._started().process
            return bool(process.module_at(address) and process.space.rights(address) & EXECUTE)

    def calcz(self, table_offset: int) -> int:
        """The address that the pointer at this place in the table holds."""
        return int.from_bytes(self.read(self.table_address + table_offset, self.pointer_size), "little")

    def restart(self) -> None:
        """Forget the library's static state: the next call finds it as it was after its start-up."""
        with self._lock:
            self._session = None

    def sweep(self, calcz_address: int, parameter_count: int, component_name: str) -> Sweep:
        """The function that runs one component. What `CalcZ` leaves unwritten is NaN."""
        return partial(self._sweep, calcz_address, parameter_count, component_name)

    def raw_calls(self, calcz_address: int, request: Request, seconds: float) -> Reply:
        """`seconds` is the limit for one call. Raises `Crash`, `Hang` or `Unsupported`, worded as a predicate."""
        with self._lock:
            caller = self._started().raw_caller
            try:
                return caller.run(calcz_address, request, seconds)
            except BaseException as error:
                self._session = None
                if isinstance(error, Fault):
                    error.told_as(printable(error)).call_number = caller.position
                raise
            finally:
                self._console.flush()

    def _sweep(
        self, calcz: int, count: int, component: str, frequency: Floats, values: Floats, derivatives: bool
    ) -> tuple[Complexes, Complexes | None]:
        rows = np.empty((count + 1 if derivatives else 1, len(frequency)), complex)
        with self._lock:
            workspace = self._started().workspace(count)
            try:
                for start in range(0, len(frequency), BATCH):
                    part = slice(start, start + BATCH)
                    rows[:, part] = workspace.run(calcz, frequency[part], values, derivatives, CALL_SECONDS)[
                        : len(rows)
                    ]
            except BaseException as error:
                self._session = None
                if isinstance(error, Fault):
                    inputs = (
                        f"{workspace.current_frequency:g} Hz with the values {', '.join(map('{:g}'.format, values))}"
                    )
                    error.told_as(
                        printable(f"The component {component!r} of {self.name} {error}. It was called at {inputs}.")
                    )
                raise
            finally:
                self._console.flush()
        return rows[0], rows[1:] if derivatives else None

    def _started(self) -> _Session:
        if self._session is None:
            try:
                self._session = _Session(self._create())
            except Fault as fault:
                raise self._refusal(fault) from None
            finally:
                self._console.flush()
        return self._session

    def _refusal(self, fault: Fault) -> LibraryError:
        return LibraryError(printable(f"{self.name} cannot be loaded: it {fault}."))


class _Session:
    """A process from its start-up to its first fault."""

    def __init__(self, process: Process) -> None:
        weakref.finalize(self, process.close)
        self.process = process
        self.loop = Loop(process)
        self._workspaces: dict[int, Workspace] = {}
        with process.machine.time_limit(START_SECONDS):
            process.start()

    def workspace(self, count: int) -> Workspace:
        if count not in self._workspaces:
            self._workspaces[count] = Workspace(self.process, self.loop, count)
        return self._workspaces[count]

    @cached_property
    def raw_caller(self) -> RawCaller:
        return RawCaller(self.process)
