"""Instruments' text files that are one table under a heading of settings."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from ..._support.errors import DataError
from ..block import Block, NoSpectrumError, described, note_shortfall
from ..dates import find_time, set_regional_time
from ..facts import find_area, number, setting
from ..request import Request
from ..tables.rows import Lines, text_rows
from ..tables.scan import read_tables
from ..text import Text

_LONGEST_RUN = 1e9


def _heading_line(text: Text, index: int) -> str:
    return "".join(text.head.split("\n", index + 1)[index : index + 1]).strip()[:200]


def _read(
    lines: Lines, separator: str | None, request: Request, experiment: str, *, has_frequency: bool
) -> list[Block]:
    if not has_frequency and not request.picks:
        raise NoSpectrumError(f"It is {experiment}, which has no impedance spectrum. Choose an EIS file.")
    return read_tables(text_rows(lines, separator, instrument=True), request)


def count_from_start(blocks: list[Block]) -> list[Block]:
    """EC-Lab's clock runs from the start of the whole acquisition, which may be long before the sweep."""
    for block in blocks:
        if block.time and block.time.year < 9000 and block.elapsed is not None and 0 < block.elapsed[0] < _LONGEST_RUN:
            block.time += timedelta(seconds=block.elapsed[0])
    return blocks


def ec_lab(text: Text, request: Request) -> list[Block]:
    """BioLogic's .mpt."""
    technique = _heading_line(text, 3)
    experiment = f"a BioLogic experiment ({technique})"
    blocks = _read(text.lines, None, request, experiment, has_frequency="freq/hz" in text.head.lower())
    time = find_time(setting(text.head, "Acquisition started on"), day_first=False)
    title = setting(text.head, "Comments") or (technique if "\t" not in technique else None)
    area = find_area(f"area {setting(text.head, 'Electrode surface area')}")
    return count_from_start(described(blocks, title=title, area=area, time=time))


def zplot(text: Text, request: Request) -> list[Block]:
    """Scribner's ZPlot and ZView files, and those that Autolab and others write for them."""
    heading = text.head.partition("End Comments")[0][:20_000]
    if not request.picks and not re.search(r"Freq ?\(Hz\).*Range\W*$", heading, re.MULTILINE):
        # The format fixes the order of the columns, and their names may be missing.
        request = replace(request, columns="f,_,_,_,real,imag")

    def lines() -> Iterator[tuple[int, str]]:
        # In the older layout, the ninth line holds the plot's settings and the tenth the number of points.
        older = _heading_line(text, 9).isdigit()
        return (line for line in text.lines() if not older or line[0] > 10)

    blocks = read_tables(text_rows(lines, instrument=True), request)
    note_shortfall(blocks[-1], number(setting(heading, "Data Points") or _heading_line(text, 9)))
    stamp = " ".join(re.findall(r"(?:Date|Time): {0,40}(\S+(?: [AP]M)?)", heading)[:2])
    return described(set_regional_time(blocks, stamp, day_first=False), area=number(setting(heading, "Surface Area")))


def ch_instruments(text: Text, request: Request) -> list[Block]:
    experiment = f"a CH Instruments experiment ({_heading_line(text, 1)})"
    blocks = _read(text.lines, None, request, experiment, has_frequency="freq/hz" in text.head.lower())
    title = setting(text.head, "Header") or _heading_line(text, 1)
    bias = number(setting(text.head, "Init E (V)"))
    return described(blocks, title=title, time=find_time(_heading_line(text, 0)), bias=bias)


def versastudio(text: Text, request: Request) -> list[Block]:
    """Princeton Applied Research's .par: the points are in its <Segment> sections."""

    def lines() -> Iterator[tuple[int, str]]:
        inside = False
        for line_number, line in text.lines():
            if line.startswith("<"):
                inside = line.startswith("<Segment")
            elif inside and (line.startswith("Definition=") or "=" not in line):
                yield line_number, line.removeprefix("Definition=")

    actions = [name.strip() for name in re.findall(r"^Name=(.*)", text.head, re.MULTILINE)[2:]]
    title = next((name for name in actions if "EIS" in name), ", ".join(actions))[:200]
    try:
        blocks = read_tables(text_rows(lines, ",", instrument=True), request)
    except NoSpectrumError:
        error = DataError if "EIS" in title else NoSpectrumError
        raise error(
            f"It is a VersaStudio experiment ({title}) with no impedance points. Choose another file."
        ) from None
    stamp = f"{setting(text.head, 'DateAcquired')} {setting(text.head, 'TimeAcquired')}"
    area = number(setting(text.head, "Working Electrode Area (cm2)"))
    return described(blocks, title=title, area=area, time=find_time(stamp, day_first=request.day_first))
