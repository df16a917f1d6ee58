"""The seam between the checks and a library: a run of calls to one CalcZ, in memory that the checks lay out."""

from __future__ import annotations

from typing import Literal, NamedTuple, Protocol

PROGRESS_BYTES = 8  # the shared counter in which a child process notes which call it is making


class Request(NamedTuple):
    """Offsets are in bytes, and say where each pointer points in its area; None is a pointer to nothing."""

    calcz: int  # how far into the table the pointer to the function lies
    derivatives: bool
    frequencies: list[float]
    parameters: bytes  # one area for each frequency
    parameter_offsets: list[int | None]
    outputs: bytes  # the area that every call starts with
    z_offset: int
    derivative_offsets: list[int | None]


class Reply(NamedTuple):
    """Both areas after each call, and for each whether it changed the floating-point mode."""

    parameters: bytes
    outputs: bytes
    mode_changed: list[bool]


class NoReturnError(Exception):
    """Call number `index` of a request did not come back. The message is a predicate, such as "called exit"."""

    def __init__(self, kind: Literal["crash", "hang", "unsupported"], index: int, message: str) -> None:
        super().__init__(message)
        self.kind = kind
        self.index = index


class Caller(Protocol):
    """One loaded copy of a library. After a call that does not return, it is loaded afresh."""

    def run(self, request: Request) -> Reply:
        """Raises `NoReturnError`."""

    def close(self) -> None:
        """Unload it."""
