"""The math library, under the names and calling conventions of each toolchain."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .math_code import FAST, FRAME
from .registry import Arguments, Word, cdecl, export, guest_code, variable

if TYPE_CHECKING:
    from ..process import Process


def _special(name: str) -> Callable[..., Any]:
    def function(*arguments: float) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*arguments)

    return function


def _round_away(x: float) -> float:
    whole = np.trunc(x)
    return float(whole + math.copysign(abs(x - whole) >= 0.5, x))


def _remainder(x: float, y: float) -> float:
    return math.remainder(x, y) if y and math.isfinite(x) else math.nan


def _logb(x: float) -> float:
    return math.frexp(x)[1] - 1 if x and math.isfinite(x) else float(np.log(abs(x)))


_SAME_IN_NUMPY = "fabs sqrt cbrt floor ceil trunc rint sin cos tan sinh cosh tanh exp exp2 expm1 log log2 log10 log1p"
UNARY: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _SAME_IN_NUMPY.split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: _special(name) for name in ("j0", "j1", "y0", "y1")},
    "erf": math.erf,
    "erfc": math.erfc,
    "tgamma": _special("gamma"),
    "lgamma": _special("gammaln"),
    "round": _round_away,
    "nearbyint": np.rint,
    "logb": _logb,
    "chgsign": np.negative,
}
BINARY: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("fmod", "hypot", "copysign", "nextafter", "fmin", "fmax")},
    "pow": np.power,
    "atan2": np.arctan2,
    "remainder": _remainder,
    "fdim": lambda x, y: 0.0 if x <= y else x - y,
}


def quietly(function: Callable[..., Any], *arguments: Any) -> Any:
    """As in C, a domain or range error gives NaN or infinity and no message."""
    with np.errstate(all="ignore"):
        return function(*arguments)


def _moves(convention: str, count: int, pointer_size: int) -> tuple[str, str]:
    """The code that copies the arguments into the frame, and the code that returns the double at [rsp]."""
    if pointer_size == 8:
        convention = {"double": "sse", "float": "sse float"}.get(convention, convention)
    take, give = {
        "double": ("fld [rsp+{double}]; fstp [rsp+{slot}]", "fld [rsp]"),
        "float": ("fld32 [rsp+{float}]; fstp [rsp+{slot}]", "fld [rsp]; fstp32 [rsp]; fld32 [rsp]"),
        "x87": ("fstp [rsp+{slot}]", "fld [rsp]"),
        "sse": ("movsd [rsp+{slot}], xmm{index}", "movsd xmm0, [rsp]"),
        "sse float": (
            "movss [rsp+{slot}], xmm{index}; fld32 [rsp+{slot}]; fstp [rsp+{slot}]",
            "fld [rsp]; fstp32 [rsp]; movss xmm0, [rsp]",
        ),
    }[convention]
    steps = (
        take.format(index=index, slot=8 * index, double=FRAME + 4 + 8 * index, float=FRAME + 4 + 4 * index)
        for index in reversed(range(count))
    )
    return "; ".join(steps), give


def _create(name: str, convention: str, process: Process) -> int:
    count, function = (1, UNARY[name]) if name in UNARY else (2, BINARY[name])
    space = process.space

    def handle(stack: int) -> None:
        arguments = struct.unpack(f"<{count}d", space.read(stack, 8 * count))
        space.write(stack, struct.pack("<d", quietly(function, *arguments)))

    take, give = _moves(convention, count, process.pointer_size)
    fast = f"{FAST[name]}\n fstp [rsp]" if name in FAST else "jmp host"
    source = f"sub rsp, {FRAME}; {take}\n {fast}\n done: {give}; add rsp, {FRAME}; ret; host: hlt; jmp done"
    return process.machine.add_code(source, handle)


for _name in UNARY | BINARY:
    export(f"{_name} _{_name} {_name}l", partial(_create, _name, "double"))
    export(f"{_name}f _{_name}f", partial(_create, _name, "float"))
    export(f"_CI{_name}", partial(_create, _name, "x87"))
    export(f"_libm_sse2_{_name}_precise __libm_sse2_{_name}", partial(_create, _name, "sse"))
    export(f"__libm_sse2_{_name}f", partial(_create, _name, "sse float"))

variable("_HUGE", struct.pack("<d", math.inf))
guest_code(
    "_ftol _ftol2 _ftol2_sse",
    """
    sub rsp, 16; fnstcw [rsp+8]; mov [rsp+12], 0x0f7f; fldcw [rsp+12]; fistp64 [rsp]; fldcw [rsp+8]
    pop rax; pop rdx; add rsp, 8; ret
    """,
)


@cdecl("ldexp scalbn scalbln _scalb")
def ldexp(_: Process, x: float, exponent: int) -> float:
    return float(quietly(np.ldexp, x, exponent))


@cdecl("frexp")
def frexp(process: Process, x: float, exponent: Word) -> float:
    mantissa, power = math.frexp(x)
    process.space.put(exponent, power, 4)
    return mantissa


@cdecl("modf")
def modf(process: Process, x: float, whole: Word) -> float:
    fraction, integer = math.modf(x)
    process.space.write(whole, struct.pack("<d", integer))
    return fraction


@cdecl("fma")
def fma(_: Process, x: float, y: float, z: float) -> float:
    from fractions import Fraction

    plain = x * y + z
    return float(Fraction(x) * Fraction(y) + Fraction(z)) if abs(plain) < 1e308 else plain


@cdecl("_jn jn", name="jv")
@cdecl("_yn yn", name="yn")
def bessel(_: Process, order: int, x: float, *, name: str) -> float:
    return float(_special(name)(order, x))


@cdecl("lround llround", rounding=_round_away)
@cdecl("lrint llrint", rounding=np.rint)
def to_integer(_: Process, x: float, *, rounding: Callable[[float], float]) -> int:
    return int(rounding(x)) if math.isfinite(x) else 0


@cdecl("_isnan isnan", test=math.isnan)
@cdecl("_finite finite", test=math.isfinite)
@cdecl("_dsign _ldsign", test=lambda x: 0x8000 * (math.copysign(1, x) < 0))
def classify(_: Process, x: float, *, test: Callable[[float], int]) -> int:
    return test(x)


@cdecl("_dclass _ldclass")
def dclass(_: Process, x: float) -> int:
    """FP_NAN, FP_INFINITE, FP_ZERO, FP_SUBNORMAL or FP_NORMAL, as Microsoft numbers them."""
    if not math.isfinite(x):
        return 2 if math.isnan(x) else 1
    return 0 if x == 0 else -2 if abs(x) < np.finfo(float).tiny else -1


@cdecl("_dtest _ldtest _Dtest _LDtest")
def dtest(process: Process, pointer: Word) -> int:
    return dclass(process, Arguments(process, pointer).double())


@cdecl("_fpclass")
def fpclass(process: Process, x: float) -> int:
    negative, positive = {2: (2, 2), 1: (4, 0x200), -1: (8, 0x100), -2: (0x10, 0x80), 0: (0x20, 0x40)}[
        dclass(process, x)
    ]
    return negative if math.copysign(1, x) < 0 else positive


@cdecl("abs labs")
def absolute(_: Process, value: int) -> int:
    return abs(value)
