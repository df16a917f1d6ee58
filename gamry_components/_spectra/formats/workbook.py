"""Excel and OpenDocument workbooks, through calamine. Each sheet is read as a table."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import Any

from ..._support.errors import DataError
from ..block import Block, NoSpectrumError
from ..request import Request
from ..tables.rows import Row, Rows, cell_text, text_rows
from ..tables.scan import read_tables

MAX_UNPACKED_BYTES = 500_000_000
MAX_SHEET_CELLS = 20_000_000
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL_COLUMN = re.compile(rb"""<(?:\w+:)?c [^<>]{0,100}?\br=["']([A-Za-z]{1,7})\d""")
_CELL_ROW = re.compile(rb""" r=["'][A-Za-z]{0,7}(\d{1,12})["']""")
_OPEN_DOCUMENT_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)")
_REPEAT = re.compile(rb"""-repeated=["'](\d{1,18})""")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def recognises(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def read(data: bytes, request: Request) -> list[Block]:
    blocks: list[Block] = []
    errors: list[DataError] = []
    for name, cells in _sheets(data):
        try:
            found = read_tables(_rows(cells), request)
        except DataError as error:
            errors.append(type(error)(f"Sheet {name!r}: {error}"))
            continue
        for block in found:
            block.title = f"{name}, {block.title}" if block.title else name
        blocks += found
    doubtful = [error for error in errors if not isinstance(error, NoSpectrumError)]
    if not blocks:
        raise next(iter(doubtful + errors), NoSpectrumError("The workbook is empty. Export the measurement again."))
    for block in blocks:
        block.warnings += [f"A sheet was left out. {error}" for error in doubtful[:3]]
    return blocks


def _rows(cells: list[list[Any]]) -> Rows:
    if all(len(row) == 1 for row in cells):
        # A text file that was opened with the wrong separator has each whole line in one cell.
        return text_rows(lambda: ((number, f"{row[0]}\n") for number, row in enumerate(cells, 1)))

    def each() -> Iterator[Row]:
        return ((number, [cell_text(cell) for cell in row]) for number, row in enumerate(cells, 1))

    return Rows(each, noun="row")


def _sheets(data: bytes) -> Iterator[tuple[str, list[list[Any]]]]:
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            _check_archive(data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            if sheet.end:
                _check_size(sheet.end[0] + 1, sheet.end[1] + 1)
                yield name, sheet.to_python(skip_empty_area=False)
    except (DataError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust is no Exception.
        raise DataError(
            f"It cannot be opened as a workbook ({str(error)[:100]}). Save it again without a password, or as CSV."
        ) from None


def _check_archive(data: bytes) -> None:
    """Calamine fills in the whole rectangle around a sheet's cells, so that must be measured first."""
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
            raise NoSpectrumError("It is a zip archive and not a workbook. Unpack it, and name the files inside.")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise DataError(
                f"The workbook unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. Save the table as CSV."
            )
        for name in archive.namelist():
            if name == "content.xml":
                _check_repeats(archive.read(name))
            elif "worksheets/" in name and name.endswith(".xml"):
                sheet = archive.read(name)
                last = max(
                    {match[1].upper() for match in _CELL_COLUMN.finditer(sheet)} | {b"A"}, key=lambda x: (len(x), x)
                )
                columns = sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(last)))
                _check_size(max((int(match[1]) for match in _CELL_ROW.finditer(sheet)), default=0), columns)


def _check_repeats(content: bytes) -> None:
    """OpenDocument writes a run of equal rows or cells once, with a count."""
    row = column = rows = columns = 0
    for tag in _OPEN_DOCUMENT_TAG.finditer(content):
        repeat = _REPEAT.search(tag[2])
        count = int(repeat[1]) if repeat else 1
        if tag[1] == b"table":
            row = rows = columns = 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in tag[2]:
                rows, columns = row, max(columns, column)
                _check_size(rows, columns)


def _check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise DataError(
            f"A sheet spans {rows:,} rows and {columns:,} columns, more than {MAX_SHEET_CELLS:,} cells. "
            "Delete the cells outside the table, or save it as CSV."
        )
