"""Assembles the few x86 instructions in which our own guest code is written.

The syntax is Intel's, with `;` between instructions. `rax` and its like mean the full width, so `eax` in 32-bit
code. Memory is `[register+number]`, and holds a double unless the mnemonic says otherwise.
"""

from __future__ import annotations

import re
import struct
from functools import cache

_NAMES = ("ax", "cx", "dx", "bx", "sp", "bp", "si", "di")
_REGISTERS = (
    {prefix + name: number for number, name in enumerate(_NAMES) for prefix in "er"}
    | {"r8": 8, "r9": 9}
    | {f"xmm{number}": number for number in range(4)}
)
_PLAIN = {
    "hlt": "f4", "ret": "c3", "cld": "fc", "fninit": "dbe3", "fld1": "d9e8", "fldz": "d9ee", "fldl2e": "d9ea",
    "fldln2": "d9ed", "fnstsw": "dfe0", "fabs": "d9e1", "f2xm1": "d9f0", "fyl2x": "d9f1", "fptan": "d9f2",
    "fpatan": "d9f3", "fxtract": "d9f4", "fsqrt": "d9fa", "frndint": "d9fc", "fscale": "d9fd", "fsin": "d9fe",
    "fcos": "d9ff", "fxch": "d9c9", "faddp": "dec1", "fmulp": "dec9", "fsubp": "dee9", "fdivp": "def9",
    "fdivrp": "def1",
}  # fmt: skip
_ON_STACK = {"fld": "d9c0", "fstp": "ddd8", "fmul": "d8c8", "fsub": "d8e0"}
# Mnemonic: the opcode, and the digit that extends it.
_ONE_OPERAND = {
    "push": ("ff", 6), "pop": ("8f", 0), "call": ("ff", 2),
    "fld": ("dd", 0), "fstp": ("dd", 3), "fld32": ("d9", 0), "fstp32": ("d9", 3), "fistp64": ("df", 7),
    "fistp32": ("db", 3), "fidiv32": ("da", 6), "fadd": ("dc", 0), "fmul": ("dc", 1),
    "fsub": ("dc", 4), "fdiv": ("dc", 6),
    "fldcw": ("d9", 5), "fnstcw": ("d9", 7), "ldmxcsr": ("0fae", 2), "stmxcsr": ("0fae", 3),
}  # fmt: skip
_ARITHMETIC = {"add": 0, "or": 1, "and": 4, "sub": 5, "cmp": 7}
# Mnemonic: the opcode that loads a register, and the one that stores it.
_TWO_OPERANDS = {name: (f"{8 * digit + 3:02x}", f"{8 * digit + 1:02x}") for name, digit in _ARITHMETIC.items()} | {
    "mov": ("8b", "89"),
    "lea": ("8d", ""),
    "movsd": ("f20f10", "f20f11"),
    "movss": ("f30f10", "f30f11"),
}
_JUMPS = {"jmp": "e9", "jb": "0f82", "jae": "0f83", "je": "0f84", "jne": "0f85"}
_MEMORY = re.compile(r"\[(\w+)([+-]\w+)?\]")


@cache
def assemble(source: str, pointer_size: int) -> tuple[bytes, dict[str, int]]:
    """The code, which runs at any address, and the offset of each `label:` in it."""
    code = bytearray()
    labels: dict[str, int] = {}
    jumps: dict[int, str] = {}
    for line in re.split("[;\n]", re.sub("#.*", "", source)):
        label, _, instruction = line.rpartition(":")
        if label:
            labels[label.strip()] = len(code)
        mnemonic, *operands = instruction.replace(",", " ").split() or [""]
        if mnemonic in _JUMPS:
            code += bytes.fromhex(_JUMPS[mnemonic]) + bytes(4)
            jumps[len(code)] = operands[0]
        elif mnemonic:
            code += _encode(mnemonic, operands, pointer_size == 8)
    for end, label in jumps.items():
        struct.pack_into("<i", code, end - 4, labels[label] - end)
    return bytes(code), labels


def _encode(mnemonic: str, operands: list[str], long_mode: bool) -> bytes:
    if not operands:
        return bytes.fromhex(_PLAIN[mnemonic])
    first = operands[0]
    if mnemonic == "ret":
        return b"\xc2" + struct.pack("<H", int(first))
    if first.startswith("st"):
        return (int(_ON_STACK[mnemonic], 16) + int(first[2:])).to_bytes(2, "big")
    if len(operands) == 1:
        return _with_operand(*_ONE_OPERAND[mnemonic], first, wide=False)
    second = operands[1]
    wide = long_mode and (first.startswith("r") or second.startswith("r"))
    if second[0].isdigit():
        opcode, digit = ("c7", 0) if mnemonic == "mov" else ("81", _ARITHMETIC[mnemonic])
        return _with_operand(opcode, digit, first, wide) + struct.pack("<I", int(second, 0))
    load, store = _TWO_OPERANDS[mnemonic]
    if first in _REGISTERS:
        return _with_operand(load, _REGISTERS[first], second, wide)
    return _with_operand(store, _REGISTERS[second], first, wide)


def _with_operand(opcode: str, register: int, operand: str, wide: bool) -> bytes:
    """An instruction whose ModRM byte names `register` and a register or memory operand."""
    if memory := _MEMORY.fullmatch(operand):
        other, mode = _REGISTERS[memory[1]], 0x80
        tail = (b"\x24" if memory[1] == "rsp" else b"") + struct.pack("<i", int(memory[2] or "0", 0))
    else:
        other, mode, tail = _REGISTERS[operand], 0xC0, b""
    extension = 8 * wide | 4 * (register > 7) | (other > 7)
    prefix = bytes([0x40 | extension]) if extension else b""
    return prefix + bytes.fromhex(opcode) + bytes([mode | (register & 7) << 3 | other & 7]) + tail
