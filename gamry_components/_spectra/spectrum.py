"""An impedance spectrum."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from datetime import datetime

    from numpy.typing import ArrayLike

    from .._support.arrays import Complexes, Floats


class Spectrum:
    """Frequencies in Hz and complex impedances in ohms (capacitive is negative), with the area in cm²."""

    def __init__(
        self,
        frequency: ArrayLike,
        impedance: ArrayLike,
        *,
        area: float | None = None,
        normalized: bool = False,
        file: Path | None = None,
        title: str | None = None,
        time: datetime | None = None,
        bias: float | None = None,
    ) -> None:
        self.frequency: Floats = np.array(frequency, dtype=float)
        self.impedance: Complexes = np.array(impedance, dtype=complex)
        self.area = area
        self.normalized = normalized
        self.file = file
        self.title = title
        self.time = time
        self.bias = bias
        self.sha256: str | None = None
        self.index: int | None = None
        self.warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.frequency)
