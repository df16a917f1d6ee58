"""Works round the instructions that Unicorn gets wrong.

Its x87 unit computes f2xm1 as pow(2, x) - 1 and fyl2xp1 as log(1 + x), which lose every digit of a small x. Its
remainders are inexact, and fyl2x of a number that is not positive leaves the stack unpopped. C runtimes that are linked
into a DLL use all of these. The patterns below also match in the middle of other instructions, which does no harm: a
replacement takes effect only where an instruction starts.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice

import numpy as np

from .faults import Unsupported
from .machine import Machine
from .space import EXECUTE, Region

_MAX_SITES = 2000
# Two uses are accurate as they are, and too common to replace: f2xm1 where 1 is added straight away, and fyl2xp1
# where MinGW's logarithms have just taken 1 off.
_INEXACT = re.compile(rb"\xd9(\xf0(?!\xd9\xe8\xde\xc1)|\xf9(?<!\x74\x05\xdd\xd9\xd9\xf9)|[\xf5\xf8])")
_LOGARITHM = re.compile(rb"\xd9\xf1")
# A lock prefix on a bit test of a register is invalid, and makes Unicorn abort the whole process.
_PREFIXES = rb"[\x26\x2e\x36\x3e\x40-\x4f\x64-\x67\xf0\xf2\xf3]{0,11}"
_FATAL = re.compile(rb"\xf0" + _PREFIXES + rb"\x0f[\xa3\xab\xb3\xba\xbb][\xc0-\xff]")
_CONDITION_CODES = 0x4700


def _remainder(x: float, y: float, whole: Callable[[Fraction], int]) -> tuple[float, int]:
    """The remainder, and the quotient's last three bits as the condition codes C1, C3 and C0."""
    if not (y and math.isfinite(x) and math.isfinite(y)):
        return (x if math.isfinite(x) and math.isinf(y) else math.nan), 0
    quotient = whole(Fraction(x) / Fraction(y))
    codes = sum(code for bit, code in enumerate((0x200, 0x4000, 0x100)) if abs(quotient) >> bit & 1)
    return float(Fraction(x) - quotient * Fraction(y)) or math.copysign(0, x), codes


# The instruction's second byte: how many registers it reads, whether st1 stays, and its result and condition codes.
_REPLACEMENTS: dict[int, tuple[int, bool, Callable[[float, float], tuple[float, int]]]] = {
    0xF0: (1, False, lambda x, _: (np.expm1(x * math.log(2)), 0)),
    0xF1: (2, False, lambda x, y: (y * np.log2(x), 0)),
    0xF9: (2, False, lambda x, y: (y * np.log1p(x) / math.log(2), 0)),
    0xF8: (2, True, lambda x, y: _remainder(x, y, int)),
    0xF5: (2, True, lambda x, y: _remainder(x, y, round)),
}


class Mender:
    """Sends the faulty instructions of a machine's DLLs to the host."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._routines: dict[int, int] = {}
        self._logarithms: list[int] = []

    def mend(self, region: Region) -> None:
        for address in self._sites(_INEXACT, region):
            self._replace(address)
        self._logarithms += self._sites(_LOGARITHM, region)
        for address in self._sites(_FATAL, region):
            self._machine.forbid(address)
            for start in range(address - 1, max(address - 12, region.start), -1):
                if re.fullmatch(_PREFIXES, self._machine.space.peek(start, address - start)):
                    self._machine.forbid(start)

    def mend_logarithms(self) -> bool:
        """Replace fyl2x too, which is slow and so waits until it has gone wrong. Says whether anything changed."""
        sites, self._logarithms = self._logarithms, []
        for address in sites:
            self._replace(address)
        return bool(sites)

    def _sites(self, pattern: re.Pattern[bytes], region: Region) -> list[int]:
        sites = list(islice(_matches(pattern, region), _MAX_SITES + 1))
        if len(sites) > _MAX_SITES:
            raise Unsupported(f"has more than {_MAX_SITES:,} instructions that the emulator must treat specially")
        return sites

    def _replace(self, address: int) -> None:
        opcode = self._machine.space.integer(address + 1, 1)
        if opcode not in self._routines:
            self._routines[opcode] = self._routine(*_REPLACEMENTS[opcode])
        self._machine.replace(address, 2, self._routines[opcode])

    def _routine(self, count: int, keeps: bool, function: Callable[[float, float], tuple[float, int]]) -> int:
        machine = self._machine

        def handle(stack: int) -> None:
            with np.errstate(all="ignore"):
                result, codes = function(*struct.unpack("<2d", machine.space.read(stack, 16)))
            machine.space.write(stack, struct.pack("<d", result))
            machine.x87_status = machine.x87_status & ~_CONDITION_CODES | codes

        second = "" if count == 1 else "fld st0; fstp [rsp+8]" if keeps else "fstp [rsp+8]"
        # lea, unlike add and sub, leaves the flags as the replaced instruction would.
        source = f"lea rsp, [rsp-16]; fstp [rsp]; {second}; host: hlt; fld [rsp]; lea rsp, [rsp+16]; ret"
        return machine.add_code(source, handle)


def _matches(pattern: re.Pattern[bytes], region: Region) -> Iterator[int]:
    for start, end in region.runs(EXECUTE):
        for match in pattern.finditer(region.data, start, end):
            yield region.start + match.start()
