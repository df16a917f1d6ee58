"""The common math functions as x87 code, because leaving the guest costs ten times what they do.

Each finds x at [rsp] and y at [rsp+8], and leaves its result in st0. For an argument that is not ordinary (infinite,
NaN, near overflow, outside the domain) it jumps to `host` with the x87 stack empty, and Python computes the result.
"""

from __future__ import annotations

import struct

# Offsets in the frame, after the two arguments.
_SAVED, _WORK = 16, 20
FRAME = 24


def _within(low: float, high: float, argument: int = 0, *, signed: bool = True, otherwise: str = "host") -> str:
    """Go on if low <= |argument| < high, judged by the upper half of the double. NaN is within nothing."""
    first, last = (struct.unpack("<II", struct.pack("<d", limit))[1] for limit in (low, high))
    drop_sign = "and eax, 0x7fffffff" if signed else ""
    return f"mov eax, [rsp+{argument + 4}]; {drop_sign}; sub eax, {first}; cmp eax, {last - first}; jae {otherwise}\n"


def _with_control(word: int, code: str) -> str:
    return f"fnstcw [rsp+{_SAVED}]; mov [rsp+{_WORK}], {word}; fldcw [rsp+{_WORK}]\n{code}\nfldcw [rsp+{_SAVED}]\n"


def _extended(code: str) -> str:
    """Run with 64-bit mantissas, where Windows has 53, so that the steps add no error that a double would show."""
    return _with_control(0x037F, code)


def _divided_by(number: int) -> str:
    return f"mov [rsp+{_WORK}], {number}; fidiv32 [rsp+{_WORK}]\n"


_TWO_TO_THE = "fld st0; frndint; fxch; fsub st1; f2xm1; fld1; faddp; fscale; fstp st1\n"
_EXP = "fld [rsp]; fldl2e; fmulp\n" + _TWO_TO_THE
_EXP_AND_RECIPROCAL = _EXP + "fld1; fld st1; fdivp\n"
# Below 1/4, exp(x) - exp(-x) would lose digits: x(1 + x²/(2·3)(1 + x²/(4·5)(...))).
_SMALL_SINH = (
    "fld [rsp]; fmul st0; fld1\n"
    + "".join(f"fmul st1; {_divided_by(n * (n + 1))} fld1; faddp\n" for n in (12, 10, 8, 6, 4, 2))
    + "fstp st1; fmul [rsp]\n"
)
_SINH = f"""
    {_within(0, 0.25, otherwise="large")} {_SMALL_SINH} jmp found
    large: {_EXP_AND_RECIPROCAL} fsubp; {_divided_by(2)}
    found:
"""
# Whole powers are multiplied out, so that pow(10, 3) is exact and pow(-x, 2) stays in the guest.
_WHOLE_POWER = f"""
    fld [rsp+8]; fabs; fistp32 [rsp+{_WORK}]; mov ecx, [rsp+{_WORK}]; fld1
    multiply: fmul [rsp]; sub ecx, 1; jne multiply
    cmp [rsp+12], 0x80000000; jb positive; fld1; fdivrp
    positive:
"""
# With x = m·2^e, the product y·e is exact, and only y·log2(m), which is small, carries the logarithm's error.
_ANY_POWER = "fld [rsp]; fxtract; fld [rsp+8]; fxch; fyl2x; fxch; fmul [rsp+8]; faddp\n" + _TWO_TO_THE
_POW = f"""
    {_within(1e-100, 1e100)} {_within(0, 17, 8)}
    cmp [rsp+8], 0; jne fraction
    {_within(1, 17, 8, otherwise="fraction")}
    fld [rsp+8]; frndint; fstp [rsp+{_SAVED}]; mov eax, [rsp+{_SAVED + 4}]; cmp eax, [rsp+12]; jne fraction
    {_extended(_WHOLE_POWER)} jmp raised
    fraction: {_within(1e-100, 1e100, signed=False)} {_extended(_ANY_POWER)}
    raised:
"""
_FINITE = _within(0, 1e308)
_ANGLE = _within(0, 1e9)

FAST = {
    "fabs": "fld [rsp]; fabs",
    "sqrt": _within(0, 1e308, signed=False) + "fld [rsp]; fsqrt",
    "floor": _FINITE + _with_control(0x077F, "fld [rsp]; frndint"),
    "ceil": _FINITE + _with_control(0x0B7F, "fld [rsp]; frndint"),
    "sin": _ANGLE + "fld [rsp]; fsin",
    "cos": _ANGLE + "fld [rsp]; fcos",
    "tan": _ANGLE + "fld [rsp]; fptan; fstp st0",
    "atan": _FINITE + "fld [rsp]; fld1; fpatan",
    "atan2": _FINITE + _within(0, 1e308, 8) + "fld [rsp]; fld [rsp+8]; fpatan",
    "hypot": _FINITE + _within(0, 1e308, 8) + _extended("fld [rsp]; fmul st0; fld [rsp+8]; fmul st0; faddp; fsqrt"),
    "log": _within(1e-300, 1e308, signed=False) + "fldln2; fld [rsp]; fyl2x",
    "exp": _within(0, 8192) + _extended(_EXP),
    "sinh": _within(0, 8192) + _extended(_SINH),
    "cosh": _within(0, 8192) + _extended(_EXP_AND_RECIPROCAL + "faddp;" + _divided_by(2)),
    "tanh": _within(0, 4096) + _extended(_SINH + "fld st0; fmul st0; fld1; faddp; fsqrt; fdivp"),
    "pow": _POW,
}
