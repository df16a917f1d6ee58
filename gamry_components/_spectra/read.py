"""Reads a file's spectra."""

from __future__ import annotations

import hashlib
import re
from pathlib import Path
from typing import Any

from .._support.errors import DataError
from .._support.files import PathLike
from .request import Request
from .spectrum import Spectrum


class NoSpectrumError(DataError):
    """The file holds something other than a spectrum."""


def read(path: PathLike, **options: Any) -> Spectrum:
    return read_all(path, **options)[0]


def read_all(path: PathLike, **options: Any) -> list[Spectrum]:
    return load(path, Request(**options))


def load(path: PathLike, request: Request) -> list[Spectrum]:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    text, area = data.decode("latin-1"), None
    if text.startswith("EXPLAIN"):
        text = text.replace(",", ".")
        found = re.search(r"^AREA\tQUANT\t(\S+)", text, re.MULTILINE)
        area = float(found[1]) if found else None
        table = re.search(r"^ZCURVE.*\n.*\n.*\n((?:[ \t].*\n?)+)", text, re.MULTILINE)
        rows = [line.split()[2:5] for line in table[1].splitlines()] if table else []
    else:
        rows = [re.split(r"[\s,;]+", line.strip()) for line in text.splitlines() if re.match(r"\s*[\d.]", line)]
    try:
        points = [(float(f), complex(float(real), float(imag))) for f, real, imag in rows]
        frequency, impedance = zip(*points, strict=True)
    except ValueError:
        raise NoSpectrumError(f"{path} holds no impedance spectrum.") from None
    spectrum = Spectrum(frequency, impedance, area=request.area or area, file=path)
    spectrum.sha256 = hashlib.sha256(data).hexdigest()
    return [spectrum]


def load_one(path: PathLike, request: Request) -> Spectrum:
    return load(path, request)[0]
