"""Dates, areas and settings in the heading of a file."""

from __future__ import annotations

import math
import re
from datetime import datetime

from .units import SQUARE_CENTIMETRES, plain

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NUMERIC_DATE = re.compile(r"(?<![\d.])(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})(?!\d)")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_WORDED_DATES = [
    re.compile(rf"\b{_MONTH}\.? {{0,3}}(?P<day>\d\d?),? {{1,3}}(?P<year>\d{{4}})", re.IGNORECASE),
    re.compile(rf"\b(?P<day>\d\d?)[-. ]{{1,2}}{_MONTH}[-., ]{{1,2}}(?P<year>\d{{4}})", re.IGNORECASE),
]
_CLOCK = re.compile(r"(?<!\d)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,6}))?)?(?: ?([ap])\.? ?m\b)?", re.IGNORECASE)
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


def find_time(text: str | None, *, day_first: bool | None = None) -> datetime | None:
    """The first date in the text, with its time of day.

    `day_first` settles a date such as 4/11/2025. Without it, only a date that can be read in one way is taken.
    """
    date = _find_date(text or "", day_first)
    if not date:
        return None
    clock = _CLOCK.search(text or "")
    hour, minute, second, fraction, half = clock.groups("") if clock else ("0", "0", "", "", "")
    hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
    try:
        return datetime(*date, hours, int(minute), int(second or 0), int(fraction.ljust(6, "0")))
    except ValueError:
        return None


def _find_date(text: str, day_first: bool | None) -> tuple[int, int, int] | None:
    for pattern in _WORDED_DATES:
        if (match := pattern.search(text)) and match["month"].lower() in _MONTHS:
            return int(match["year"]), _MONTHS.index(match["month"].lower()) + 1, int(match["day"])
    match = _NUMERIC_DATE.search(text)
    if not match:
        return None
    first, second, last = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4:
        return first, second, last
    if len(match[4]) < (4 if day_first is None else 2):
        return None
    if match[2] == "." or max(first, second) > 12 or first == second:
        day_first = second <= 12
    year = last if last > 99 else last + (2000 if last < 70 else 1900)
    return None if day_first is None else (year, second, first) if day_first else (year, first, second)
