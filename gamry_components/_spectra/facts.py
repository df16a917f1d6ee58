"""Areas and settings in the heading of a file."""

from __future__ import annotations

import math
import re

from .units import SQUARE_CENTIMETRES, plain

_LENGTH = "|".join(SQUARE_CENTIMETRES)
_AREA = re.compile(
    rf"\barea ?(?:[(\[/] ?(?P<before>{_LENGTH})\^?2 ?[)\]]?)?[ :=,;]{{0,4}}(?P<value>\d[\d.,]{{0,20}}(?:e[-+]?\d+)?)"
    rf"[ ,;]{{0,2}}(?:(?P<after>{_LENGTH})\^?[2\ufffd])?",
    re.IGNORECASE,
)


def number(text: str | None) -> float | None:
    """A finite number as an instrument writes it, with either decimal mark."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def setting(heading: str, key: str) -> str | None:
    """The text after `key:` or `key=` at the start of a line."""
    match = re.search(rf"^[ \t]{{0,20}}{re.escape(key)} {{0,20}}[:=](.*)", heading, re.MULTILINE)
    return match[1].strip() if match else None


def find_area(heading: str) -> float | None:
    """The area in cm², where the heading gives one with its unit."""
    for line in heading.splitlines():
        match = _AREA.search(plain(line[:300])) if "area" in line.lower() else None
        if match and (length := match["before"] or match["after"]) and (value := number(match["value"].rstrip(","))):
            return value * SQUARE_CENTIMETRES.get(length.lower(), 0) or None
    return None
