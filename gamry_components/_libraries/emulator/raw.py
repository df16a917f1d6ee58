"""Calls a `CalcZ` in memory that the caller lays out, and shows all that it did to that memory."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..calls import Reply, Request
from .machine import STICKY_FLAGS, WINDOWS_FLOAT_CONTROL
from .space import NEVER_MAPPED, PAGE, READ, WRITE, Region, round_up
from .sweeps import Loop, record_type

if TYPE_CHECKING:
    from .process import Process

UNMAPPED = NEVER_MAPPED.start
"""Where pointers with no offset point: a page each from here, parameters first, then Z, then the derivatives."""

_BATCH = 128
_MARGIN = 256  # between the areas, so that one call's overrun is not taken for the next one's


class RawCaller:
    def __init__(self, process: Process) -> None:
        self._process = process
        self._loop = Loop(process, watchful=True)
        self._scratch: Region | None = None
        self._first, self._records = 0, range(0)

    @property
    def position(self) -> int:
        """The number of the call at which the last run failed."""
        return self._first + max((self._loop.position - self._records.start) // self._records.step, 0)

    def run(self, calcz: int, calls: Request, seconds: float) -> Reply:
        given = np.frombuffer(calls.parameters, np.uint8).reshape(len(calls.frequencies), -1)
        slots, start = self._slots(calls, given.shape[1])
        parameters, outputs, changed = [], [], []
        for self._first in range(0, len(given), _BATCH):
            part = slice(self._first, self._first + _BATCH)
            batch = slots[: len(given[part])]
            self._records = range(start, start + batch.nbytes, batch.itemsize)
            _point(batch, self._records, calls)
            record = batch["record"]
            record["frequency"], batch["parameters"] = calls.frequencies[part], given[part]
            batch["outputs"] = np.frombuffer(calls.outputs, np.uint8)
            self._loop.run(calcz, calls.derivatives, self._records, seconds)
            parameters.append(batch["parameters"].tobytes())
            outputs.append(batch["outputs"].tobytes())
            x87, mxcsr = WINDOWS_FLOAT_CONTROL
            changed += ((record["x87"] != x87) | (record["mxcsr"] | STICKY_FLAGS != mxcsr | STICKY_FLAGS)).tolist()
        return Reply(b"".join(parameters), b"".join(outputs), changed)

    def _slots(self, calls: Request, parameter_bytes: int) -> tuple[Any, int]:
        """Room for a batch of calls, and its address."""
        size = self._process.pointer_size
        parts: dict[str, np.dtype[Any]] = {
            "record": record_type(len(calls.derivative_offsets), size),
            "pointers": np.dtype((f"<u{size}", (len(calls.parameter_offsets),))),
            "parameters": np.dtype((np.uint8, (parameter_bytes,))),
            "outputs": np.dtype((np.uint8, (len(calls.outputs),))),
        }
        *offsets, total = np.cumsum([0, *(round_up(part.itemsize + _MARGIN, 16) for part in parts.values())]).tolist()
        if self._scratch is None or self._scratch.end - self._scratch.start < _BATCH * total:
            self._scratch = self._process.space.map(2 * _BATCH * total, READ | WRITE)
        slot = np.dtype({"names": list(parts), "formats": list(parts.values()), "offsets": offsets, "itemsize": total})
        return np.ndarray(_BATCH, slot, self._scratch.data), self._scratch.start


def _point(batch: Any, addresses: range, calls: Request) -> None:
    """Sets every pointer of each call."""
    starts = {name: np.array(addresses) + field[1] for name, field in batch.dtype.fields.items()}
    targets = [("parameters", offset) for offset in calls.parameter_offsets]
    targets += [("outputs", offset) for offset in (calls.z_offset, *calls.derivative_offsets)]
    pointers = np.empty((len(batch), len(targets)), np.int64)
    for index, (area, offset) in enumerate(targets):
        pointers[:, index] = UNMAPPED + PAGE * index if offset is None else starts[area] + offset
    count, record = len(calls.parameter_offsets), batch["record"]
    batch["pointers"], record["z"], record["derivatives"] = (
        pointers[:, :count],
        pointers[:, count],
        pointers[:, count + 1 :],
    )
    record["parameters"] = starts["pointers"]
