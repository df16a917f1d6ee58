"""Turns the files, folders and patterns that a user names into a list of files."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from .._support.errors import DataError, GamryComponentsError
from .._support.files import PathLike
from .block import NoSpectrumError
from .read import load
from .request import Request

# Files of these kinds lie beside measurements and never hold a spectrum.
_UNRELATED = re.compile(
    r"^\.|^~\$|^(thumbs\.db|desktop\.ini)$|\.(png|jpe?g|gif|bmp|tiff?|svg|eps|pdf|html?|docx?|pptx?|odt|md|rtf|py|pyc"
    r"|ipynb|m|r|c|h|rc|dll|so|dylib|exe|lnk|ini|toml|ya?ml|mps|mpl|mgr|sta|gsequence|exp|mdl|tmp)$",
    re.IGNORECASE,
)
_MOST_NAMED = 10


def expand(
    arguments: Iterable[PathLike], note: Callable[[str], None], reader: Callable[[Path], object] | None = None
) -> list[Path]:
    """The files in the order named, each once; a folder's and a pattern's in natural order (run2 before run10).

    A file named outright is kept even if it is missing, so that its reader reports it. Of a folder's files, those
    that hold no spectrum are left out and listed in one `note`; a damaged spectrum stays in. `reader` reads a
    file to tell which it is, by default with no options.
    """
    reader = reader or partial(load, request=Request())
    files: dict[str, Path] = {}
    for argument in arguments:
        for path in _matches(Path(argument)):
            for file in _spectra_in(path, note, reader) if os.path.isdir(path) else [path]:
                files.setdefault(os.path.normcase(os.path.abspath(file)), file)
    return list(files.values())


def _natural(path: Path) -> tuple[list[str | int], str]:
    pieces = re.split(r"([0-9]+)", str(path).casefold())
    return [int(piece) if position % 2 else piece for position, piece in enumerate(pieces)], str(path)


def _matches(path: Path) -> list[Path]:
    if os.path.lexists(path):
        return [path]
    pattern = os.path.expanduser(path)
    if not re.search(r"[*?[]", pattern):
        return [Path(pattern)]
    # In "run [2]/*.DTA" the brackets are more likely part of a name than a set of characters.
    found = glob.glob(pattern.replace("[", "[[]"), recursive=True) or glob.glob(pattern, recursive=True)
    if not found and re.search(r"[*?]", pattern):
        raise DataError(f"No file matches {path}. Check the folder and the letter case.")
    return sorted(map(Path, found), key=_natural) or [path]


def _spectra_in(folder: Path, note: Callable[[str], None], reader: Callable[[Path], object]) -> list[Path]:
    try:
        entries = sorted(folder.iterdir(), key=_natural)
    except OSError as error:
        raise DataError(f"Cannot list the folder {folder}: {error.strerror}.") from None
    candidates = [path for path in entries if not _UNRELATED.search(path.name)]
    files = {path: _may_hold_spectrum(path, reader) for path in candidates if os.path.isfile(path)}
    skipped = [path.name for path, wanted in files.items() if not wanted]
    skipped += [f"{path.name}{os.sep}" for path in candidates if os.path.isdir(path)]
    names = ", ".join(skipped[:_MOST_NAMED]) + f" and {len(skipped) - _MOST_NAMED} more" * (len(skipped) > _MOST_NAMED)
    if not any(files.values()):
        seen = f" (it has {names})" if skipped else ""
        raise DataError(f"No file directly in the folder {folder} holds a spectrum{seen}. Name a file to learn why.")
    if skipped:
        note(f"{folder}: left out subfolders and files with no spectrum: {names}")
    return [path for path, wanted in files.items() if wanted]


def _may_hold_spectrum(path: Path, reader: Callable[[Path], object]) -> bool:
    try:
        reader(path)
    except GamryComponentsError as error:
        return not isinstance(error, NoSpectrumError)
    return True
