"""Reads the files, folders and patterns that a user names."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

from .._support.errors import DataError
from .._support.files import PathLike
from .._support.text import printable
from .block import NoSpectrumError
from .read import load
from .request import Request
from .spectrum import Spectrum

_Outcome: TypeAlias = "tuple[Path, list[Spectrum] | DataError]"

# Files of these kinds lie beside measurements and never hold a spectrum.
_UNRELATED = re.compile(
    r"^\.|^~\$|^(thumbs\.db|desktop\.ini)$|\.(png|jpe?g|gif|bmp|tiff?|svg|eps|pdf|html?|docx?|pptx?|odt|md|rtf|py|pyc"
    r"|ipynb|m|r|c|h|rc|dll|so|dylib|exe|lnk|ini|toml|ya?ml|mps|mpl|mgr|sta|gsequence|exp|mdl|tmp)$",
    re.IGNORECASE,
)
_MOST_NAMED = 10


def read_many(
    arguments: Iterable[PathLike], request: Request, note: Callable[[str], None]
) -> Iterator[tuple[Path, Spectrum | DataError]]:
    """Each spectrum with its file, in the order named; a folder's and a pattern's in natural order (run2, run10).

    A file is read once, however often it is named. One that cannot be read gives its error, and so does a pattern
    with no match or a folder with no spectrum. A folder's files that hold no spectrum are listed in one `note`.
    """
    seen: set[str] = set()
    for argument in map(Path, arguments):
        paths = _matches(argument)
        if not paths:
            yield argument, DataError(printable(f"No file matches {argument}. Check the folder and the letter case."))
        for path in paths:
            for file, found in _in_folder(path, request, note) if os.path.isdir(path) else [_outcome(path, request)]:
                if (key := os.path.normcase(os.path.abspath(file))) not in seen:
                    seen.add(key)
                    yield from [(file, found)] if isinstance(found, DataError) else ((file, each) for each in found)


def _outcome(file: Path, request: Request) -> _Outcome:
    try:
        return file, load(file, request)
    except DataError as error:
        return file, type(error)(str(error))  # Its traceback would keep the file's content alive.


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
    return sorted(map(Path, found), key=_natural) if found or re.search(r"[*?]", pattern) else [path]


def _in_folder(folder: Path, request: Request, note: Callable[[str], None]) -> list[_Outcome]:
    try:
        entries = sorted(folder.iterdir(), key=_natural)
    except OSError as error:
        return [(folder, DataError(printable(f"Cannot list the folder {folder}: {error.strerror}.")))]
    candidates = [path for path in entries if not _UNRELATED.search(path.name)]
    outcomes = [_outcome(path, request) for path in candidates if os.path.isfile(path)]
    kept = [(path, found) for path, found in outcomes if not isinstance(found, NoSpectrumError)]
    skipped = [path.name for path, found in outcomes if isinstance(found, NoSpectrumError)]
    skipped += [f"{path.name}{os.sep}" for path in candidates if os.path.isdir(path)]
    names = ", ".join(skipped[:_MOST_NAMED]) + f" and {len(skipped) - _MOST_NAMED} more" * (len(skipped) > _MOST_NAMED)
    if not kept:
        seen = f" (it has {names}). Name a file to learn why" if skipped else ". Check the folder's name"
        return [(folder, DataError(printable(f"No file directly in the folder {folder} holds a spectrum{seen}.")))]
    if skipped:
        note(printable(f"{folder}: left out subfolders and files with no spectrum: {names}"))
    return kept
