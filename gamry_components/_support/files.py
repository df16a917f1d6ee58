"""Writes output files whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from .errors import GamryComponentsError

PathLike: TypeAlias = "str | os.PathLike[str]"


def check_output(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Refuse an output that cannot be written or is one of the inputs, so that a long job fails before it starts."""
    target = Path(path)
    if target.is_dir():
        raise GamryComponentsError(f"Cannot write {target}: it is a folder. Give a file name.")
    if not target.absolute().parent.is_dir():
        raise GamryComponentsError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if target.exists() and any(source and os.path.exists(source) and target.samefile(source) for source in inputs):
        raise GamryComponentsError(f"Refusing to write over the input {target}. Choose another name for the output.")


def write_atomically(path: PathLike, content: bytes | str, *, inputs: Iterable[PathLike | None] = ()) -> None:
    """Replace `path` in one step, never when it is one of `inputs`. Text is written as UTF-8."""
    check_output(path, inputs)
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or device cannot be replaced, only written to.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise GamryComponentsError(f"Cannot write {path}: {error.strerror or error}.") from error


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            os.chmod(draft, target.stat().st_mode & 0o777)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
