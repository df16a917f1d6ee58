"""Memory: the C runtime's heap, Windows' heaps, and pages."""

from __future__ import annotations

import struct
from typing import TYPE_CHECKING

from ..space import EXECUTE, PAGE, READ, WRITE, out_of_memory, round_up
from .registry import Word, cdecl, constant, stdcall

if TYPE_CHECKING:
    from ..process import Process

_HEAP_ZERO_MEMORY, _HEAP_IN_PLACE_ONLY = 0x8, 0x10
_MEM_COMMIT = 0x1000
_PROTECTIONS = {0x02: READ, 0x04: READ | WRITE, 0x20: READ | EXECUTE, 0x40: READ | WRITE | EXECUTE}

constant("GetProcessHeap", 0x4000)
constant("HeapCreate", 0x4000, pops=3)
constant("HeapDestroy", 1, pops=1)
constant("HeapValidate VirtualFree FlushInstructionCache", 1, pops=3)
constant("HeapSetInformation", 1, pops=4)
constant("HeapQueryInformation", 0, pops=5)
constant("_callnewh _set_new_mode _query_new_mode _CrtSetDbgFlag _CrtDumpMemoryLeaks", 0)
constant("_CrtCheckMemory _CrtIsValidHeapPointer _CrtIsValidPointer", 1)


@cdecl("malloc _malloc_crt _malloc_dbg _malloc_base")
def malloc(process: Process, size: Word) -> Word:
    return process.heap.allocate(size)


@cdecl("??2@YAPAXI@Z ??_U@YAPAXI@Z ??2@YAPEAX_K@Z ??_U@YAPEAX_K@Z ??2@YAPAXIHPBDH@Z ??_U@YAPAXIHPBDH@Z")
def operator_new(process: Process, size: Word) -> Word:
    if address := process.heap.allocate(size):
        return address
    raise out_of_memory()


@cdecl("calloc _calloc_crt _calloc_dbg _calloc_base")
def calloc(process: Process, count: Word, size: Word) -> Word:
    return process.heap.allocate(count * size, zeroed=True)


@cdecl("realloc _realloc_crt _realloc_dbg _realloc_base")
def realloc(process: Process, address: Word, size: Word) -> Word:
    if address and not size:
        process.heap.free(address)
        return 0
    return process.heap.resize(address, size)


@cdecl("_recalloc")
def recalloc(process: Process, address: Word, count: Word, size: Word) -> Word:
    return process.heap.resize(address, count * size, zeroed=True)


@cdecl("free _free_dbg _free_base ??3@YAXPAX@Z ??_V@YAXPAX@Z ??3@YAXPEAX@Z ??_V@YAXPEAX@Z")
def free(process: Process, address: Word) -> None:
    process.heap.free(address)


@cdecl("_msize _msize_dbg")
def msize(process: Process, address: Word) -> Word:
    return process.heap.size(address)


@cdecl("_aligned_malloc")
def aligned_malloc(process: Process, size: Word, alignment: Word) -> Word:
    """The block's own address is kept just before the aligned one."""
    if not (block := process.heap.allocate(size + alignment + 16)):
        return 0
    address = round_up(block + 16, max(alignment, 1))
    process.space.put(address - 8, block)
    return address


@cdecl("_aligned_free")
def aligned_free(process: Process, address: Word) -> None:
    if address:
        process.heap.free(process.space.integer(address - 8))


@stdcall("HeapAlloc RtlAllocateHeap")
def heap_alloc(process: Process, _heap: Word, flags: int, size: Word) -> Word:
    return process.heap.allocate(size, zeroed=bool(flags & _HEAP_ZERO_MEMORY))


@stdcall("HeapReAlloc RtlReAllocateHeap")
def heap_realloc(process: Process, _heap: Word, flags: int, address: Word, size: Word) -> Word:
    if flags & _HEAP_IN_PLACE_ONLY:
        return 0
    return process.heap.resize(address, size, zeroed=bool(flags & _HEAP_ZERO_MEMORY))


@stdcall("HeapFree RtlFreeHeap")
def heap_free(process: Process, _heap: Word, _flags: int, address: Word) -> int:
    process.heap.free(address)
    return 1


@stdcall("HeapSize RtlSizeHeap")
def heap_size(process: Process, _heap: Word, _flags: int, address: Word) -> Word:
    return process.heap.size(address)


@stdcall("LocalAlloc GlobalAlloc")
def local_alloc(process: Process, _flags: int, size: Word) -> Word:
    return process.heap.allocate(size, zeroed=True)


@stdcall("LocalFree GlobalFree")
def local_free(process: Process, address: Word) -> None:
    process.heap.free(address)


def _rights(protection: int) -> int:
    return READ | (WRITE if protection & 0xCC else 0) | (EXECUTE if protection & 0xF0 else 0)


def _protection(rights: int) -> int:
    return next((protection for protection, given in _PROTECTIONS.items() if given == rights), 1)


@stdcall("VirtualAlloc")
def virtual_alloc(process: Process, address: Word, size: Word, _kind: int, protection: int) -> Word:
    """Reserved pages are usable at once, so committing them later only adds rights."""
    if not address:
        block = process.heap.allocate(round_up(size, PAGE) + PAGE, zeroed=True)
        address = round_up(block, PAGE)
    process.space.allow(address, size, _rights(protection))
    return address if process.space.region(address) else 0


@stdcall("VirtualProtect")
def virtual_protect(process: Process, address: Word, size: Word, protection: int, previous: Word) -> int:
    rights = process.space.rights(address)
    process.space.put(previous, _protection(rights), 4)
    process.space.allow(address, size, _rights(protection))
    return bool(rights)


@stdcall("VirtualQuery")
def virtual_query(process: Process, address: Word, result: Word, _size: Word) -> Word:
    if not (region := process.space.region(address)):
        return 0
    pages = region.rights[(address - region.start) // PAGE :]
    size = PAGE * (len(pages) - len(pages.lstrip(pages[:1])))
    protection = _protection(pages[0])
    layout = "<7I" if process.pointer_size == 4 else "<2QI4xQ3I4x"
    fields = (address // PAGE * PAGE, region.start, protection, size, _MEM_COMMIT, protection, 0x20000)
    process.space.write(result, struct.pack(layout, *fields))
    return struct.calcsize(layout)


@stdcall("IsBadReadPtr IsBadWritePtr")
def is_bad_pointer(process: Process, address: Word, size: Word) -> int:
    return bool(size) and not (process.space.rights(address) and process.space.rights(address + size - 1))
