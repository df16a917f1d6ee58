"""Finds the sources, headers and bitmaps of a project, as Windows would: in any letter case, with either slash."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from .._libraries.memory import TABLE_SYMBOL
from .._support.errors import GamryComponentsError

HEADER_NAME = "GamryComponent.h"

_SOURCE_SUFFIXES = (".c", ".cpp", ".cc", ".cxx")
_COMMENT_OR_STRING = re.compile(r'("(?:\\.|[^"\\\n])*")|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_INCLUDE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*["<]([^">\n]+)[">]', re.MULTILINE)
_DEFINE = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]+\(?(\w+)", re.MULTILINE)
_BITMAP = re.compile(r'^[ \t]*(\w+)[ \t]+BITMAP[ \t]+(?:[A-Z]+[ \t]+)*(?:"([^"\n]+)"|([^"\s]+))', re.I | re.MULTILINE)
_TABLE = re.compile(rf"{TABLE_SYMBOL}\s*\[[^\]\n]*\]\s*=")


@dataclass(frozen=True)
class Project:
    name: str
    folder: Path
    sources: tuple[Path, ...]
    bitmaps: dict[int, Path]


@dataclass(frozen=True)
class Include:
    """One #include. `found` is None for a file that is not the project's own, such as <math.h>."""

    written: str
    by: Path
    found: Path | None

    @property
    def is_component_header(self) -> bool:
        return _parts(self.written)[-1].lower() == HEADER_NAME.lower()


def find_project(path: Path) -> Project:
    """A folder means all the sources and resource scripts directly in it. One source of several has its namesake."""
    if not path.exists():
        raise GamryComponentsError(f"{path} does not exist. Give a project's folder or one .c file.")
    folder = path if path.is_dir() else path.parent
    files = sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith("."))
    sources = [file for file in (files if path.is_dir() else [path]) if file.suffix.lower() in _SOURCE_SUFFIXES]
    if not sources:
        raise GamryComponentsError(
            f"{path} {'holds' if path.is_dir() else 'is'} no C source. Start a project with 'gamry-components new'."
        )
    tables = [source for source in sources if _TABLE.search(code(source))]
    if len(tables) > 1:
        raise GamryComponentsError(
            f"{' and '.join(source.name for source in tables)} each define {TABLE_SYMBOL}, so each is a library "
            "of its own. Build them one at a time, by file name."
        )
    included = {include.found for include in includes(sources)}
    name = (tables or sources)[0].stem
    beside = (re.fullmatch(rf"{re.escape(name)}\.([0-9]{{1,4}})\.bmp", file.name, re.IGNORECASE) for file in files)
    bitmaps = {int(match[1]): folder / match[0] for match in beside if match}
    alone = path.is_dir() or sum(file.suffix.lower() in _SOURCE_SUFFIXES for file in files) == 1
    for script in files:
        if script.suffix.lower() == ".rc" and (alone or script.stem.lower() == name.lower()):
            bitmaps.update(_bitmaps(script))
    return Project(name, folder, tuple(source for source in sources if source.resolve() not in included), bitmaps)


def code(path: Path) -> str:
    """A source file's text without its comments. Visual Studio saves resource scripts as UTF-16."""
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    return _COMMENT_OR_STRING.sub(lambda match: match[1] or " ", text)


def includes(files: list[Path] | tuple[Path, ...]) -> list[Include]:
    """What the files include, directly or through the project's own headers."""
    found: list[Include] = []
    queue = [file.resolve() for file in files]
    for file in queue:
        for written in _INCLUDE.findall(code(file)):
            found.append(include := Include(written, file, _locate(file.parent, written)))
            if include.found and include.found not in queue:
                queue.append(include.found)
    return found


def _parts(written: str) -> list[str]:
    return re.split(r"[\\/]+", written)


def _locate(folder: Path, written: str) -> Path | None:
    if (folder / written).is_file():
        return (folder / written).resolve()
    place = folder
    for part in _parts(written):
        if not place.is_dir():
            return None
        alike = (entry for entry in sorted(place.iterdir()) if entry.name.lower() == part.lower())
        place = place / part if (place / part).exists() else next(alike, place / part)
    return place.resolve() if place.is_file() else None


def _bitmaps(script: Path) -> dict[int, Path]:
    files = [script, *(include.found for include in includes([script]) if include.found)]
    texts = [code(file) for file in files]
    macros = {name: value for text in texts for name, value in _DEFINE.findall(text)}
    bitmaps = {}
    for word, quoted, bare in (statement for text in texts for statement in _BITMAP.findall(text)):
        number = word
        for _ in macros:
            number = macros.get(number, number)
        if not re.fullmatch("[0-9]{1,5}|0[xX][0-9a-fA-F]{1,4}", number) or _integer(number) > 0xFFFF:
            raise GamryComponentsError(
                f"{script} names a bitmap {word}, which is not a number up to 65535. Use the component's ImageID."
            )
        picture = _locate(script.parent, quoted or bare)
        if picture is None:
            raise GamryComponentsError(f"{script} names the bitmap {quoted or bare}, which does not exist.")
        bitmaps[_integer(number)] = picture
    return bitmaps


def _integer(text: str) -> int:
    return int(text, 16 if "x" in text.lower() else 10)
