"""The one seam: how the engine gets a component's impedance at all frequencies."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from .._support.arrays import Complexes, Floats

# (frequency in Hz, values, whether derivatives are wanted) -> (Z, dZ/dP with one row per parameter, or None).
# It may raise: the engine stops, and the exception reaches the caller.
Sweep: TypeAlias = Callable[["Floats", "Floats", bool], tuple["Complexes", "Complexes | None"]]


@dataclass(frozen=True, eq=False)
class Kernel:
    """Exactly one of `builtin`, `calcz` and `sweep` is set."""

    builtin: str | None = None  # the name of a constant in engine.h
    calcz: int | None = None  # the address of a native CalcZ, which the engine calls from C
    sweep: Sweep | None = None
    lock: AbstractContextManager[Any] | None = None  # a library's re-entrant lock, held while the engine runs
    owner: object = None  # keeps the code at `calcz` loaded
