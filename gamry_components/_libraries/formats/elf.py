"""Linux shared objects."""

from __future__ import annotations

import os
import struct
from collections.abc import Callable, Mapping
from io import BytesIO
from typing import Any

from elftools.elf.constants import P_FLAGS
from elftools.elf.elffile import ELFFile

from .binary import Binary, Export

_PAGE = 0x10000  # the largest that systems use


def inspect(data: bytes) -> Binary:
    file = ELFFile(BytesIO(data))
    segments = _segments(file)
    if any(segment.p_offset + segment.p_filesz > len(data) for segment in segments):
        raise ValueError("it ends before its segments do")
    tags = _tags(file, segments)
    strings = _strings(data, segments, tags)
    texts = [
        (tag.d_tag, _text(strings, tag.d_val)) for tag in tags if tag.d_tag in ("DT_NEEDED", "DT_RPATH", "DT_RUNPATH")
    ]
    folders = [
        folder.replace("${ORIGIN}", "$ORIGIN")
        for kind, text in texts
        if kind != "DT_NEEDED"
        for folder in text.split(":")
    ]
    return Binary(
        tuple(text for kind, text in texts if kind == "DT_NEEDED"),
        _exports(file),
        tuple(folder.replace("$ORIGIN", ".") for folder in folders if folder.startswith("$ORIGIN")),
    )


def rename_needs(data: bytes, new_path: Callable[[str], str | None]) -> bytes:
    """The library, needing other files. The longer table of strings goes into a new segment at the end."""
    file = ELFFile(BytesIO(data))
    segments = _segments(file)
    tags = _tags(file, segments)
    strings = _strings(data, segments, tags)
    moved: dict[int, int] = {}
    for tag in tags:
        if tag.d_tag == "DT_NEEDED" and (path := new_path(_text(strings, tag.d_val))):
            moved[tag.d_val] = len(strings)
            tag.d_val = len(strings)
            strings += os.fsencode(path) + b"\0"
    if not moved:
        return data
    patched = bytearray(data + bytes(-len(data) % _PAGE))
    _rename_version_needs(patched, segments, tags, moved)
    address = _add_segment(file, patched, segments, strings)
    for tag in tags:
        tag.d_val = {"DT_STRTAB": address, "DT_STRSZ": len(strings)}.get(tag.d_tag, tag.d_val)
    _overwrite(patched, _dynamic(segments).p_offset, file.structs.Elf_Dyn, tags)
    return bytes(patched)


def _rename_version_needs(patched: bytearray, segments: list[Any], tags: list[Any], moved: Mapping[int, int]) -> None:
    values = {tag.d_tag: tag.d_val for tag in tags}
    place = _offset(segments, values["DT_VERNEED"]) if "DT_VERNEED" in values else 0
    for _ in range(values.get("DT_VERNEEDNUM", 0)):
        name, _, step = struct.unpack_from("=3I", patched, place + 4)
        struct.pack_into("=I", patched, place + 4, moved.get(name, name))
        place += step


def _add_segment(file: Any, patched: bytearray, segments: list[Any], content: bytes) -> int:
    """Appends `content` and returns its address. Its header takes the place of one that the loader can do without."""
    spare = next(segment for kind in ("PT_NOTE", "PT_GNU_RELRO") for segment in segments if segment.p_type == kind)
    end = max(segment.p_vaddr + segment.p_memsz for segment in segments)
    address = end + -end % _PAGE
    others = [segment for segment in segments if segment is not spare]
    spare.p_type, spare.p_flags, spare.p_align, spare.p_offset = "PT_LOAD", P_FLAGS.PF_R, _PAGE, len(patched)
    spare.p_vaddr = spare.p_paddr = address
    spare.p_filesz = spare.p_memsz = len(content)
    _overwrite(patched, file["e_phoff"], file.structs.Elf_Phdr, [*others, spare])
    patched += content
    return int(address)


def _overwrite(patched: bytearray, start: int, structure: Any, records: list[Any]) -> None:
    data = b"".join(map(structure.build, records))
    patched[start : start + len(data)] = data


def _segments(file: Any) -> list[Any]:
    file.stream.seek(file["e_phoff"])
    return [file.structs.Elf_Phdr.parse_stream(file.stream) for _ in range(file["e_phnum"])]


def _dynamic(segments: list[Any]) -> Any:
    for segment in segments:
        if segment.p_type == "PT_DYNAMIC":
            return segment
    raise ValueError("it is not a shared library")


def _tags(file: Any, segments: list[Any]) -> list[Any]:
    file.stream.seek(_dynamic(segments).p_offset)
    tags = []
    while (tag := file.structs.Elf_Dyn.parse_stream(file.stream)).d_tag != "DT_NULL":
        tags.append(tag)
    return tags


def _offset(segments: list[Any], address: int) -> int:
    for segment in segments:
        if segment.p_type == "PT_LOAD" and 0 <= address - segment.p_vaddr < segment.p_filesz:
            return int(segment.p_offset + address - segment.p_vaddr)
    raise ValueError("an address lies outside its segments")


def _strings(data: bytes, segments: list[Any], tags: list[Any]) -> bytes:
    values = {tag.d_tag: tag.d_val for tag in tags}
    start = _offset(segments, values["DT_STRTAB"])
    return data[start : start + values["DT_STRSZ"]]


def _text(strings: bytes, start: int) -> str:
    return os.fsdecode(strings[start : strings.index(0, start)])


def _exports(file: Any) -> dict[str, Export] | None:
    for table in file.iter_sections("SHT_DYNSYM"):
        return {
            symbol.name: Export(symbol["st_info"]["type"] == "STT_FUNC", symbol["st_size"] or None)
            for symbol in table.iter_symbols()
            if symbol["st_shndx"] != "SHN_UNDEF"
        }
    return None
