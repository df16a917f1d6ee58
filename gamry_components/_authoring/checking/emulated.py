"""Guarded calls into an emulated DLL."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..._libraries.emulator.faults import Fault, Hang, Unsupported
from .calls import NoReturnError, Reply, Request

if TYPE_CHECKING:
    from ..._libraries.emulator.guest import Guest


class EmulatedCaller:
    def __init__(self, guest: Guest, seconds: float) -> None:
        self._guest = guest
        self._seconds = seconds

    def run(self, request: Request) -> Reply:
        size = len(request.parameters) // len(request.frequencies)
        pointer = self._guest.read(self._guest.table_address + request.calcz, self._guest.pointer_size)
        results = []
        for index, frequency in enumerate(request.frequencies):
            try:
                result = self._guest.raw_call(
                    int.from_bytes(pointer, "little"),
                    frequency,
                    request.derivatives,
                    parameters=request.parameters[index * size : (index + 1) * size],
                    parameter_offsets=request.parameter_offsets,
                    outputs=request.outputs,
                    z_offset=request.z_offset,
                    derivative_offsets=request.derivative_offsets,
                    seconds=self._seconds,
                )
            except Fault as fault:
                predicate = str(fault).removeprefix("CalcZ ").rstrip(".")
                if isinstance(fault, Unsupported):
                    raise NoReturnError("unsupported", index, predicate) from None
                raise NoReturnError("hang" if isinstance(fault, Hang) else "crash", index, predicate) from None
            results.append(result)
        return Reply(
            b"".join(result.parameters for result in results),
            b"".join(result.outputs for result in results),
            [result.control_after != result.control_before for result in results],
        )

    def close(self) -> None:
        self._guest.restart()
