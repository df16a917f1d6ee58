"""The guest's memory: all that it can reach."""

from __future__ import annotations

import ctypes
import mmap
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from unicorn import UC_PROT_EXEC, UC_PROT_READ, UC_PROT_WRITE

from .faults import Access, Crash, Unsupported

PAGE = 0x1000
MAX_MEMORY = 512 << 20
READ, WRITE, EXECUTE = UC_PROT_READ, UC_PROT_WRITE, UC_PROT_EXEC
NEVER_MAPPED = range(0xB0000000, 0xD0000000)

_LOWEST = 0x10000
# Our own regions lie above the usual bases of DLLs, and far from the small numbers that wild pointers often are.
_FIRST_FREE = 0x20000000
_GAP = 0x10000


def round_up(size: int, unit: int) -> int:
    return -(-size // unit) * unit


@dataclass(frozen=True)
class Region:
    start: int
    end: int
    data: mmap.mmap
    rights: bytearray  # one entry per page

    def runs(self, right: int) -> Iterator[tuple[int, int]]:
        """The offsets at which each stretch of pages with the right starts and ends."""
        granted = self.rights.translate(bytes(bool(rights & right) for rights in range(256)))
        return ((PAGE * run.start(), PAGE * run.end()) for run in re.finditer(b"\1+", granted))


class AddressSpace:
    """Regions that the host and the processor share, with rights by the page."""

    def __init__(self, processor: Any, pointer_size: int) -> None:
        self.pointer_size = pointer_size
        self._processor = processor
        self._top = 0x7FFF0000 if pointer_size == 4 else 0x7FFFFFFF0000
        self._regions: list[Region] = []
        self._starts: list[int] = []

    def is_free(self, start: int, size: int) -> bool:
        taken = [(0, _LOWEST), (NEVER_MAPPED.start, NEVER_MAPPED.stop), *((r.start, r.end) for r in self._regions)]
        inside = start + size <= self._top and start % PAGE == 0
        return inside and all(end <= start or start + size <= first for first, end in taken)

    def map(self, size: int, rights: int, start: int | None = None) -> Region:
        """Zeroed pages at a free `start`, or else anywhere, with unmapped pages on both sides."""
        size = round_up(size, PAGE)
        if size + sum(region.end - region.start for region in self._regions) > MAX_MEMORY:
            raise out_of_memory()
        if start is None:
            places = [_FIRST_FREE, *(round_up(region.end, _GAP) + _GAP for region in self._regions)]
            start = next((at for at in places if at >= _FIRST_FREE and self.is_free(at - _GAP, size + 2 * _GAP)), 0)
        if not start:
            raise Unsupported("has run out of addresses")
        region = Region(start, start + size, _private_pages(size), bytearray([rights]) * (size // PAGE))
        pointer = ctypes.addressof(ctypes.c_char.from_buffer(region.data))
        self._processor.mem_map_ptr(start, size, READ | WRITE | EXECUTE, pointer)
        index = bisect_right(self._starts, start)
        self._starts.insert(index, start)
        self._regions.insert(index, region)
        return region

    def region(self, address: int) -> Region | None:
        index = bisect_right(self._starts, address) - 1
        return self._regions[index] if index >= 0 and address < self._regions[index].end else None

    def rights(self, address: int) -> int:
        region = self.region(address)
        return region.rights[(address - region.start) // PAGE] if region else 0

    def allow(self, address: int, size: int, rights: int) -> None:
        """Add rights to the mapped pages of a range. None is ever taken away, as the processor remembers them."""
        if region := self.region(address):
            last = min(address + size, region.end) - region.start
            for page in range((address - region.start) // PAGE, round_up(last, PAGE) // PAGE):
                region.rights[page] |= rights

    def peek(self, address: int, size: int) -> bytes:
        """Up to `size` bytes: fewer where readable memory ends."""
        region, offset, size = self._span(address, size, READ)
        return region.data[offset : offset + size] if region else b""

    def read(self, address: int, size: int) -> bytes:
        data = self.peek(address, size)
        if len(data) < size:
            raise bad_access(address + len(data), "read")
        return data

    def write(self, address: int, data: bytes) -> None:
        """Write as the guest would, so not to read-only pages."""
        region, offset, size = self._span(address, len(data), WRITE)
        if size < len(data):
            raise bad_access(address + size, "write")
        if region and size:
            region.data[offset : offset + size] = data
            if region.rights[offset // PAGE] & EXECUTE:
                self._processor.ctl_remove_cache(address, address + size)

    def fill(self, address: int, size: int, byte: int = 0) -> None:
        writable = self._span(address, size, WRITE)[2]
        if writable < size:
            raise bad_access(address + writable, "write")
        self.write(address, bytes([byte]) * size)

    def integer(self, address: int, size: int = 0) -> int:
        """An unsigned number, by default of a pointer's size."""
        return int.from_bytes(self.read(address, size or self.pointer_size), "little")

    def put(self, address: int, value: int, size: int = 0) -> None:
        self.write(address, self.packed(value, size))

    def packed(self, value: int, size: int = 0) -> bytes:
        size = size or self.pointer_size
        return (value % (1 << 8 * size)).to_bytes(size, "little")

    def string(self, address: int, limit: int = MAX_MEMORY, width: int = 1) -> bytes:
        """The characters, `width` bytes each, before the first null and at most `limit` of them."""
        size = 256
        while True:
            wanted = min(size, limit) * width
            data = self.peek(address, wanted)
            end = data.find(bytes(width))
            while end > 0 and end % width:
                end = data.find(bytes(width), end + 1)
            if end >= 0:
                return data[:end]
            if len(data) < wanted:
                raise bad_access(address + len(data), "read")
            if size >= limit:
                return data
            size *= 16

    def text(self, address: int, *, wide: bool = False, limit: int = MAX_MEMORY) -> str:
        return self.string(address, limit, 1 + wide).decode("utf-16-le" if wide else "cp1252", "replace")

    def _span(self, address: int, size: int, right: int) -> tuple[Region | None, int, int]:
        """The region, the offset in it, and how many of the bytes have the right."""
        region = self.region(address)
        if region is None or size <= 0:
            return None, 0, 0
        offset = address - region.start
        end = min(offset + size, region.end - region.start)
        for page in range(offset // PAGE, (end - 1) // PAGE + 1):
            if not region.rights[page] & right:
                return region, offset, max(page * PAGE - offset, 0)
        return region, offset, end - offset


def bad_access(address: int, access: Access) -> Crash:
    verb = {"read": "read from", "write": "wrote to", "execute": "jumped to"}[access]
    kind = "a null pointer" if address < _LOWEST else "an invalid pointer"
    return Crash(f"crashed: it {verb} {kind} (address {address:#x})", address, access)


def out_of_memory() -> Unsupported:
    return Unsupported(f"needs more than the {MAX_MEMORY >> 20} MB of memory that an emulated library may have")


def _private_pages(size: int) -> mmap.mmap:
    """Anonymous pages that a forked child does not share with its parent."""
    try:
        return mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except OSError as error:
        raise Unsupported(f"needs more memory than this computer has free ({error.strerror})") from error
