"""The guest's heap."""

from __future__ import annotations

from collections import defaultdict

from .faults import Crash, Unsupported
from .space import READ, WRITE, AddressSpace, out_of_memory, round_up

_FIRST_ARENA = 1 << 20
_LARGEST_ARENA = 32 << 20


class Heap:
    """Blocks in classes by size. Its records are on the host, so the guest cannot damage them."""

    def __init__(self, space: AddressSpace) -> None:
        self._space = space
        self._sizes: dict[int, int] = {}
        self._spare: defaultdict[int, list[int]] = defaultdict(list)
        self._next = self._end = 0
        self._arena = _FIRST_ARENA

    def allocate(self, size: int, *, zeroed: bool = False) -> int:
        """A block aligned to 16 bytes, or 0 where memory has run out."""
        capacity = _capacity(size)
        if spare := self._spare.get(capacity):
            address = spare.pop()
            if zeroed:
                self._space.fill(address, size)
        else:
            if self._next + capacity > self._end and not self._grow(capacity):
                return 0
            address = self._next
            self._next += capacity
        self._sizes[address] = size
        return address

    def store(self, data: bytes) -> int:
        if not (address := self.allocate(len(data))):
            raise out_of_memory()
        self._space.write(address, data)
        return address

    def size(self, address: int) -> int:
        if address not in self._sizes:
            raise Crash(f"crashed: it freed or resized memory that was not allocated (address {address:#x})")
        return self._sizes[address]

    def free(self, address: int) -> None:
        if address:
            self._spare[_capacity(self.size(address))].append(address)
            del self._sizes[address]

    def resize(self, address: int, size: int, *, zeroed: bool = False) -> int:
        content = self._space.read(address, min(size, self.size(address))) if address else b""
        if moved := self.allocate(size, zeroed=zeroed):
            self._space.write(moved, content)
            self.free(address)
        return moved

    def _grow(self, capacity: int) -> bool:
        try:
            arena = self._space.map(max(capacity, self._arena), READ | WRITE)
        except Unsupported:
            return False
        self._next, self._end = arena.start, arena.end
        self._arena = min(2 * self._arena, _LARGEST_ARENA)
        return True


def _capacity(size: int) -> int:
    """The size rounded up by at most an eighth, so that freed blocks are likely to fit later requests."""
    return round_up(max(size, 1), max(16, 1 << size.bit_length() >> 4))
