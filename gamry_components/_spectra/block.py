"""What a format's reader hands back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .._support.errors import DataError

if TYPE_CHECKING:
    from datetime import datetime

    from .._support.arrays import Complexes, Floats
    from .dates import DateOrder


class NoSpectrumError(DataError):
    """The file holds something other than a spectrum, as opposed to a spectrum that cannot be read."""


@dataclass
class Block:
    """Valid points in the file's order. They are several sweeps, perhaps, unless `whole` says that they are one.

    `potential` (V) and `elapsed` (s) have a value for each point, and give each sweep its own bias and time.
    """

    frequency: Floats
    impedance: Complexes
    normalized: bool = False
    potential: Floats | None = None
    elapsed: Floats | None = None
    warnings: list[str] = field(default_factory=list)
    title: str | None = None
    area: float | None = None
    time: datetime | None = None
    date_order: DateOrder | None = None
    bias: float | None = None
    whole: bool = False


def described(
    blocks: list[Block],
    *,
    title: str | None = None,
    area: float | None = None,
    time: datetime | None = None,
    bias: float | None = None,
) -> list[Block]:
    """The blocks, with what the file's heading says of them all."""
    for block in blocks:
        block.title = (title or "").strip() or block.title
        block.area = area if area and area > 0 else block.area
        block.time = time or block.time
        block.bias = bias
    return blocks


def note_shortfall(block: Block, announced: float | None) -> None:
    if announced and len(block.frequency) < announced:
        block.warnings.append(
            f"The file announces {announced:.0f} points but has {len(block.frequency)}: "
            "the run was stopped early, or the file is cut short."
        )
