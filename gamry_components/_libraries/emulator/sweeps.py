"""Calls a `CalcZ` at many frequencies from a loop inside the guest."""

from __future__ import annotations

import struct
from typing import TYPE_CHECKING

import numpy as np

from .machine import WINDOWS_FLOAT_CONTROL
from .space import READ, WRITE

if TYPE_CHECKING:
    from ..._support.arrays import Complexes, Floats
    from .process import Process

BATCH = 256
# Components that are careless about their own count still find valid pointers, as they would in the Analyst.
_SPARE_POINTERS = 32
# The fields of the block that steers the loop, 8 bytes each.
_CALCZ, _FLAG, _NEXT, _END, _STRIDE, _X87, _MXCSR, _STATUS = range(0, 64, 8)
_BLOCK = struct.Struct("<8Q")
_X87_TOP = 0x3800
# Where the fields of `record_type` lie.
_Z, _PARAMETERS, _X87_AFTER, _MXCSR_AFTER, _DERIVATIVES = 8, 16, 24, 28, 32

_CALL = {
    4: f"""
        lea rax, [rsi+{_DERIVATIVES}]; push rax; push [rsi+{_Z}]; push [rsi+{_PARAMETERS}]
        push [rsi+4]; push [rsi]; push [rbx+{_FLAG}]""",
    8: f"""
        sub rsp, 48; lea rax, [rsi+{_DERIVATIVES}]; mov [rsp+32], rax; mov r9, [rsi+{_Z}]; mov r8, [rsi+{_PARAMETERS}]
        movsd xmm1, [rsi]; mov rcx, [rbx+{_FLAG}]""",
}
_RESET = f"cld; fninit; fldcw [rbx+{_X87}]; ldmxcsr [rbx+{_MXCSR}]"
_NOTE_CONTROL = f"fnstcw [rsi+{_X87_AFTER}]; stmxcsr [rsi+{_MXCSR_AFTER}]; {_RESET}"
# The stack pointer is put back after each call, so it does not matter who pops the arguments.
_LOOP = """
    push rbp; push rbx; push rsi; mov rbp, rsp
    mov rbx, {argument}
    {reset}
    mov rsi, [rbx+{next}]
again:
    sub rsp, {padding}; {call}
    call [rbx+{calcz}]
    mov rsp, rbp
    fnstsw; or [rbx+{status}], eax
    {after}
    add rsi, [rbx+{stride}]; mov [rbx+{next}], rsi
    cmp rsi, [rbx+{end}]; jb again
    pop rsi; pop rbx; pop rbp; ret
"""


def record_type(pointers: int, pointer_size: int) -> np.dtype[np.void]:
    """The arguments of one call, with this many pointers in pdZdP."""
    fields = [("frequency", "<f8"), ("z", "<u8"), ("parameters", "<u8"), ("x87", "<u2"), ("mxcsr", "<u4")]
    return np.dtype([*fields, ("derivatives", f"<u{pointer_size}", (pointers,))], align=True)


class Loop:
    """The guest's loop over records. A `watchful` one notes and resets the floating-point mode after each call."""

    def __init__(self, process: Process, watchful: bool = False) -> None:
        self._process = process
        size = process.pointer_size
        self._block = process.space.map(_BLOCK.size, READ | WRITE)
        fields = {"calcz": _CALCZ, "next": _NEXT, "end": _END, "stride": _STRIDE, "status": _STATUS}
        code = {"call": _CALL[size], "reset": _RESET, "after": _NOTE_CONTROL if watchful else ""}
        argument, padding = ("[rsp+16]", 8) if size == 4 else ("rcx", 0)
        self._code = process.machine.add_code(_LOOP.format(argument=argument, padding=padding, **code, **fields))

    @property
    def position(self) -> int:
        """The record that is next, or at which the guest failed."""
        return self._field(_NEXT)

    def run(self, calcz: int, derivatives: bool, records: range, seconds: float) -> None:
        """Call `calcz` for each record. `seconds` is the limit for one call."""
        start = records.start
        while start < records.stop:
            fields = (calcz, derivatives, start, records.stop, records.step, *WINDOWS_FLOAT_CONTROL, 0)
            _BLOCK.pack_into(self._block.data, 0, *fields)
            with self._process.machine.time_limit(seconds, self._pause):
                self._process.call(self._code, self._block.start)
            # A logarithm that went wrong has left the x87 stack unbalanced. Once mended, those calls are repeated.
            if not (self._field(_STATUS) & _X87_TOP and self._process.mender.mend_logarithms()):
                start = max(self.position, start + records.step)

    def _field(self, offset: int) -> int:
        return int.from_bytes(self._block.data[offset : offset + 8], "little")

    def _pause(self) -> None:
        """Make the loop return after this call, so that Ctrl-C is seen and the time limit starts afresh."""
        self._block.data[_END : _END + 8] = bytes(8)


class Workspace:
    """The arguments and results of up to `BATCH` calls of a component with `count` parameters."""

    def __init__(self, process: Process, loop: Loop, count: int) -> None:
        self._loop = loop
        word = np.dtype(f"<u{process.pointer_size}")
        pointers = count + _SPARE_POINTERS + count % 2
        layout = record_type(pointers, process.pointer_size)
        tables = process.space.map(BATCH * layout.itemsize + pointers * word.itemsize, READ)
        data = process.space.map(16 * BATCH * (count + 2) + 8 * pointers, READ | WRITE)

        # Each frequency has a row: Z, its derivatives, and a spare.
        self._outputs = np.ndarray((BATCH, count + 2), "<c16", data.data)
        self._values = np.ndarray(count, "<f8", data.data, self._outputs.nbytes)
        records = np.ndarray(BATCH, layout, tables.data)
        records["z"] = data.start + self._outputs.strides[0] * np.arange(BATCH)
        columns = 1 + np.minimum(np.arange(pointers), count).astype(np.uint64)
        records["derivatives"] = records["z"][:, None] + 16 * columns
        parameters = np.ndarray(pointers, word, tables.data, records.nbytes)
        parameters[:] = data.start + self._outputs.nbytes + 8 * np.arange(pointers, dtype=np.uint64)

        self._frequency = records["frequency"]
        self._records = range(tables.start, tables.start + records.nbytes, layout.itemsize)
        records["parameters"] = self._records.stop

    @property
    def current_frequency(self) -> float:
        index = (self._loop.position - self._records.start) // self._records.step
        return float(self._frequency[min(max(index, 0), BATCH - 1)])

    def run(self, calcz: int, frequency: Floats, values: Floats, derivatives: bool, seconds: float) -> Complexes:
        """Z and then each derivative, as rows that are valid until the next run."""
        size = len(frequency)
        self._frequency[:size] = frequency
        self._values[:] = values
        self._outputs[:size] = complex(np.nan, np.nan)
        self._loop.run(calcz, derivatives, self._records[:size], seconds)
        return self._outputs[:size, :-1].T
