"""A started Windows DLL, as the rest of the package sees it."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from ..._support.errors import LibraryError
from ..._support.text import printable
from ..memory import TABLE_SYMBOL
from .console import Console
from .faults import Fault
from .machine import WINDOWS_FLOAT_CONTROL, FloatControl
from .process import Process
from .space import EXECUTE, NEVER_MAPPED, PAGE, READ, WRITE, Region, round_up
from .sweeps import BATCH, Loop, Workspace, record

if TYPE_CHECKING:
    from ..._engine.kernel import Sweep
    from ..._support.arrays import Complexes, Floats

START_SECONDS = 3.0
CALL_SECONDS = 5.0
UNMAPPED = NEVER_MAPPED.start
"""Where a raw call's `None` pointers point: a page each from here, parameters first, then Z, then the derivatives."""


@dataclass(frozen=True)
class RawResult:
    """The two areas and the floating-point state after a raw call."""

    parameters: bytes
    outputs: bytes
    control_before: FloatControl
    control_after: FloatControl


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

    def restart(self) -> None:
        """Forget the library's static state: the next call finds it as it was after its start-up."""
        with self._lock:
            self._session = None

    def sweep(self, calcz_address: int, parameter_count: int, component_name: str) -> Sweep:
        """The function that runs one component. What `CalcZ` leaves unwritten is NaN."""
        return partial(self._sweep, calcz_address, parameter_count, component_name)

    def raw_call(
        self,
        calcz_address: int,
        frequency: float,
        derivatives: bool,
        *,
        parameters: bytes,
        parameter_offsets: Sequence[int | None],
        outputs: bytes,
        z_offset: int | None,
        derivative_offsets: Sequence[int | None],
        seconds: float | None = None,
    ) -> RawResult:
        """One call with the caller's own memory. Each offset is where a pointer points in its area.

        Raises `Crash`, `Hang` or `Unsupported`.
        """
        with self._lock:
            session = self._started()
            process, size = session.process, self.pointer_size
            outputs_at = round_up(len(parameters), PAGE)
            tables_at = outputs_at + round_up(len(outputs), PAGE)
            region = session.scratch(tables_at + 8 * (len(parameter_offsets) + len(derivative_offsets) + 2))
            targets = [(0, at) for at in parameter_offsets] + [
                (outputs_at, at) for at in (z_offset, *derivative_offsets)
            ]
            pointers = [
                UNMAPPED + PAGE * index if offset is None else region.start + area + offset
                for index, (area, offset) in enumerate(targets)
            ]
            count = len(parameter_offsets)
            call = record(frequency, pointers[count], pointers[count + 1 :], size)
            tables = region.start + tables_at
            process.space.write(region.start, parameters)
            process.space.write(region.start + outputs_at, outputs)
            process.space.write(tables, call + b"".join(map(process.space.packed, pointers[:count])))
            try:
                records = range(tables, tables + len(call), len(call))
                session.loop.run(calcz_address, derivatives, records.stop, records, seconds or CALL_SECONDS)
            except BaseException as error:
                self._session = None
                if isinstance(error, Fault):
                    error.told_as(f"CalcZ {printable(error)}.")
                raise
            finally:
                self._console.flush()
            after = region.data[: len(parameters)], region.data[outputs_at : outputs_at + len(outputs)]
            return RawResult(*after, WINDOWS_FLOAT_CONTROL, process.machine.float_control)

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
        self._scratch: Region | None = None
        with process.machine.time_limit(START_SECONDS):
            process.start()

    def workspace(self, count: int) -> Workspace:
        if count not in self._workspaces:
            self._workspaces[count] = Workspace(self.process, self.loop, count)
        return self._workspaces[count]

    def scratch(self, size: int) -> Region:
        if self._scratch is None or self._scratch.end - self._scratch.start < size:
            self._scratch = self.process.space.map(2 * size, READ | WRITE)
        return self._scratch
