"""What the user says about a file, where the file does not say it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

Columns: TypeAlias = "str | Sequence[str] | Mapping[str, str | int]"


@dataclass(frozen=True)
class Request:
    """The options of `read`."""

    index: int | None = None
    area: float | None = None
    columns: Columns | None = None
    units: str | Sequence[str] | None = None
    negate_imag: bool | None = None
    decimal: str | None = None
    drift_corrected: bool = False
