"""The table of what the system exports, and the ways to add to it."""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

if TYPE_CHECKING:
    from ..process import Process

# In the signature of an exported function, `int` is C's 32-bit int, `float` a double, and `Word` a pointer or size_t.
Word: TypeAlias = int
_Function = TypeVar("_Function", bound=Callable[..., Any])

EXPORTS: dict[str, Callable[[Process], int]] = {}
"""For each name, what puts it into a process and gives its address."""


class Arguments:
    """Reads arguments in turn, from the stack or from a `va_list`. As a last parameter it stands for `...`."""

    def __init__(self, process: Process, address: int) -> None:
        self._space = process.space
        self.address = address

    def word(self) -> int:
        return int.from_bytes(self._next(self._space.pointer_size), "little")

    def integer(self, size: int = 4, *, signed: bool = True) -> int:
        return int.from_bytes(self._next(size), "little", signed=signed)

    def double(self) -> float:
        return float(struct.unpack("<d", self._next(8))[0])

    def _next(self, size: int) -> bytes:
        data = self._space.read(self.address, size)
        self.address += max(size, self._space.pointer_size)
        return data


_READERS: dict[str, Callable[[Arguments], Any]] = {
    "Word": Arguments.word,
    "int": Arguments.integer,
    "float": Arguments.double,
    "Arguments": lambda arguments: arguments,
}


def export(names: str, create: Callable[[Process], int]) -> None:
    EXPORTS.update(dict.fromkeys(names.split(), create))


def cdecl(names: str, **bound: Any) -> Callable[[_Function], _Function]:
    """Export `function(process, ...)` under each name. `bound` gives its keyword-only arguments."""
    return partial(_export_function, names, False, bound)


def stdcall(names: str, **bound: Any) -> Callable[[_Function], _Function]:
    """As `cdecl`, for a function that pops its own arguments, so all of them must be in its signature."""
    return partial(_export_function, names, True, bound)


def guest_code(names: str, source: str) -> None:
    export(names, lambda process: process.machine.add_code(source))


def constant(names: str, value: int, pops: int = 0) -> None:
    """Export functions that only return `value`. `pops` is the number of arguments of a stdcall function."""
    export(names, lambda process: process.machine.add_code(f"mov rax, {value % 2**32}; {_ret(process, 4 * pops)}"))


def identity(names: str, pops: int = 0) -> None:
    """Export functions that return their first argument."""

    def create(process: Process) -> int:
        first = "[rsp+4]" if process.pointer_size == 4 else "rcx"
        return process.machine.add_code(f"mov rax, {first}; {_ret(process, 4 * pops)}")

    export(names, create)


def variable(names: str, initial: bytes = bytes(8), getters: str = "") -> None:
    """Export a variable, and functions that return its address."""
    key = (names or getters).split()[0]
    export(names, lambda process: process.variable(key, initial))

    @cdecl(getters)
    def address(process: Process) -> Word:
        return process.variable(key, initial)


def _ret(process: Process, popped: int) -> str:
    return f"ret {popped}" if popped and process.pointer_size == 4 else "ret"


def _export_function(names: str, pops: bool, bound: dict[str, Any], function: _Function) -> _Function:
    code = function.__code__
    kinds = [function.__annotations__[name] for name in code.co_varnames[1 : code.co_argcount]]
    returns_double = function.__annotations__["return"] == "float"
    export(names, partial(host_function, partial(function, **bound), kinds, returns_double, pops))
    return function


def host_function(
    function: Callable[..., Any], kinds: list[str], returns_double: bool, pops: bool, process: Process
) -> int:
    """Guest code that leaves the arguments on the stack, halts, and takes the result from the stack."""
    readers = [_READERS[kind] for kind in kinds]
    space, size = process.space, process.pointer_size

    def handle(stack: int) -> None:
        arguments = Arguments(process, stack + 8 + size)
        result = function(process, *[read(arguments) for read in readers])
        space.write(stack, struct.pack("<d", result) if returns_double else space.packed(result or 0, 8))

    if size == 4:
        spill = ""
        result = "fld [rsp]" if returns_double else "mov eax, [rsp]; mov edx, [rsp+4]"
    else:
        spill = "; ".join(
            f"movsd [rsp+{8 + 8 * index}], xmm{index}"
            if kinds[index : index + 1] == ["float"]
            else f"mov [rsp+{8 + 8 * index}], {register}"
            for index, register in enumerate(("rcx", "rdx", "r8", "r9"))
        )
        result = "movsd xmm0, [rsp]" if returns_double else "mov rax, [rsp]"
    popped = sum(8 if kind == "float" else 4 for kind in kinds) if pops else 0
    source = f"{spill}; sub rsp, 8; host: hlt; {result}; add rsp, 8; {_ret(process, popped)}"
    return process.machine.add_code(source, handle)
