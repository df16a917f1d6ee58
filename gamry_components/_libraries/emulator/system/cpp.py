"""What `std::complex<double>` imports from Microsoft's C++ runtime, and C99's complex functions.

In Visual C++ 2005 and 2008 the class itself lives in MSVCP80 or MSVCP90, so a Debug build imports even `real()`.
Later versions import only `_Exp`, `_Sinh`, `_Cosh` and a few constants.
"""

from __future__ import annotations

import math
import operator
import re
import struct
import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .math_exports import dclass, quietly
from .registry import EXPORTS, Arguments, Word, cdecl, constant, export, guest_code, host_function, variable

if TYPE_CHECKING:
    from ..process import Process

_COMPLEX, _BASE, _TRAITS = "?$complex@N@std@@", "?$_Complex_base@NU_C_double_complex@@@std@@", "?$_Ctraits@N@std@@"
_LIMITS = {
    "infinity": math.inf,
    "quiet_NaN": math.nan,
    "epsilon": sys.float_info.epsilon,
    "max": sys.float_info.max,
    "min": sys.float_info.min,
}

# Members of 32-bit classes: `this` is in ecx, and the callee pops the arguments.
_ARGUMENT = "mov rax, [rsp+4];"
_RETURN_THIS = "; mov rax, rcx; ret 4"
_STORE = "; fstp [rcx+8]; fstp [rcx]" + _RETURN_THIS
_PRODUCT = "fld [rcx]; fmul [rax]; fld [rcx+8]; fmul [rax+8]; {}; fld [rcx+8]; fmul [rax]; fld [rcx]; fmul [rax+8]; {}"
_COPY = "fld [rax]; fld [rax+8]"
_NORM = "fld [rax]; fmul st0; fld [rax+8]; fmul st0; faddp"
# Operator: the code that leaves the new parts on the x87 stack, for a real and for a complex argument.
_ASSIGNMENTS = {
    "4": ("fld [rax]; fldz", _COPY),
    "Y": ("fld [rcx]; fadd [rax]; fld [rcx+8]", "fld [rcx]; fadd [rax]; fld [rcx+8]; fadd [rax+8]"),
    "Z": ("fld [rcx]; fsub [rax]; fld [rcx+8]", "fld [rcx]; fsub [rax]; fld [rcx+8]; fsub [rax+8]"),
    "X": ("fld [rcx]; fmul [rax]; fld [rcx+8]; fmul [rax]", _PRODUCT.format("fsubp", "faddp")),
    "_0": (
        "fld [rcx]; fdiv [rax]; fld [rcx+8]; fdiv [rax]",
        _PRODUCT.format(f"faddp; {_NORM}; fdivp", f"fsubp; {_NORM}; fdivp"),
    ),
}
for _operator, (_real, _complex) in _ASSIGNMENTS.items():
    guest_code(f"??{_operator}{_COMPLEX}QAEAAV01@ABN@Z", _ARGUMENT + _real + _STORE)
    guest_code(f"??{_operator}{_COMPLEX}QAEAAV01@ABV01@@Z", _ARGUMENT + _complex + _STORE)
guest_code(f"??4{_BASE}QAEAAV01@ABV01@@Z ??0{_COMPLEX}QAE@ABU_C_double_complex@@@Z", _ARGUMENT + _COPY + _STORE)
guest_code(
    f"??0{_COMPLEX}QAE@ABN0@Z ??0{_BASE}QAE@ABN0@Z",
    _ARGUMENT + "fld [rax]; mov rax, [rsp+8]; fld [rax]; fstp [rcx+8]; fstp [rcx]; mov rax, rcx; ret 8",
)
guest_code(f"??_F{_COMPLEX}QAEXXZ", "fldz; fstp [rcx]; fldz; fstp [rcx+8]; ret")
for _part, _place in (("real", "[rcx]"), ("imag", "[rcx+8]")):
    guest_code(f"?{_part}@{_BASE}QBENXZ", f"fld {_place}; ret")
    guest_code(f"?{_part}@{_BASE}QAENABN@Z", f"{_ARGUMENT} fld [rax]; fstp {_place}; fld [rax]; ret 4")

# The upper half of the double decides, as the NaNs that arithmetic makes are quiet ones.
_IS = "mov ecx, [rsp+8]; and ecx, 0x7fffffff; mov eax, 1; cmp ecx, {}; {} yes; mov eax, 0; yes: ret"
guest_code(f"?_Isnan@{_TRAITS}SA_NN@Z", _IS.format(0x7FF00001, "jae"))
guest_code(f"?_Isinf@{_TRAITS}SA_NN@Z", _IS.format(0x7FF00000, "je"))
guest_code("??0_Lockit@std@@QAE@H@Z", "mov rax, rcx; ret 4")
constant("??0_Lockit@std@@QEAA@H@Z ??1_Lockit@std@@QAE@XZ ??1_Lockit@std@@QEAA@XZ ?uncaught_exception@std@@YA_NXZ", 0)
constant("??0_Init_locks@std@@QAE@XZ ??0Init@ios_base@std@@QAE@XZ ??0_Winit@std@@QAE@XZ", 0)
constant("_Mtx_init_in_situ _Mtx_destroy_in_situ _Mtx_lock _Mtx_unlock", 0)

for _name in ("cos", "exp", "log", "sin", "sqrt", "tan"):
    export(f"?{_name}@{_TRAITS}SANN@Z", EXPORTS[_name])
for _name, _types in (("atan2", "NN"), ("pow", "NN"), ("ldexp", "NH")):
    export(f"?{_name}@{_TRAITS}SAN{_types}@Z", EXPORTS[_name])
variable("_Inf _Hugeval", struct.pack("<d8x", math.inf))
variable("_Nan", struct.pack("<d8x", math.nan))


@cdecl(f"?_Infv@{_TRAITS}SANN@Z", value=math.inf)
@cdecl(f"?_Nanv@{_TRAITS}SANN@Z", value=math.nan)
def limit(_: Process, *, value: float) -> float:
    return value


for _name, _value in _LIMITS.items():
    cdecl(f"?{_name}@?$numeric_limits@N@std@@SANXZ", value=_value)(limit)


@cdecl(f"_Cosh ?_Cosh@{_TRAITS}SANNN@Z", function=np.cosh)
@cdecl(f"_Sinh ?_Sinh@{_TRAITS}SANNN@Z", function=np.sinh)
def scaled(_: Process, x: float, factor: float, *, function: Callable[[float], float]) -> float:
    return float(quietly(function, x)) * factor if factor else 0.0


@cdecl(f"_Exp ?_Exp@{_TRAITS}SAFPANNF@Z")
def scaled_exp(process: Process, pointer: Word, factor: float, exponent: int) -> int:
    """Replace x by factor·exp(x)·2^exponent, where the exponent is a short."""
    value = scaled(process, Arguments(process, pointer).double(), factor, function=np.exp)
    value = float(quietly(np.ldexp, value, (exponent + 0x8000) % 0x10000 - 0x8000))
    process.space.write(pointer, struct.pack("<d", value))
    return dclass(process, value)


_TO_REAL: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "arg": np.angle,
    "real": np.real,
    "imag": np.imag,
    "norm": lambda z: z.real**2 + z.imag**2,
}
_TO_COMPLEX: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "conj": np.conj,
    "pow": np.power,
}
_TEMPLATES: dict[str, Callable[..., Any]] = {
    **_TO_REAL,
    **_TO_COMPLEX,
    "polar": lambda radius, *angle: radius * np.exp(1j * sum(angle)),
    "?H": lambda *terms: sum(terms),
    "?G": lambda *terms: terms[0] - terms[1] if terms[1:] else -terms[0],
    "?D": operator.mul,
    "?K": operator.truediv,
    "?8": operator.eq,
    "?9": operator.ne,
}
_PARAMETER = r"ABN|ABV10@|ABV\?\$complex@N@0@|H|0"
_TEMPLATE = re.compile(rf"\?\?\$(\?.|\w+(?=@))@?N@std@@YA(N|_N|\?AV\?\$complex@N@0@)((?:{_PARAMETER}){{1,2}})@Z")


def template(name: str) -> Callable[[Process], int] | None:
    """What exports one of the functions and operators on `complex<double>`, read from its 32-bit decorated name."""
    match = _TEMPLATE.fullmatch(name)
    if not match or match[1] not in _TEMPLATES:
        return None
    kinds = re.findall(_PARAMETER, match[3])
    readers = [partial(_take, kinds[0] if kind == "0" else kind) for kind in kinds]
    return _exporter(_TEMPLATES[match[1]], readers, {"N": float, "_N": bool}.get(match[2], complex))


def _take(kind: str, process: Process, arguments: Arguments) -> complex:
    if kind == "H":
        return arguments.integer()
    fields = Arguments(process, arguments.word())
    return fields.double() if kind == "ABN" else complex(fields.double(), fields.double())


def _take_structure(process: Process, arguments: Arguments) -> complex:
    """64-bit code passes a structure of two doubles by its address."""
    fields = arguments if process.pointer_size == 4 else Arguments(process, arguments.word())
    return complex(fields.double(), fields.double())


def _exporter(function: Callable[..., Any], readers: list[Any], result: type) -> Callable[[Process], int]:
    def call(process: Process, arguments: Arguments) -> Any:
        # A complex result goes where a hidden first argument points.
        target = arguments.word() if result is complex else 0
        value = result(quietly(function, *(np.asarray(read(process, arguments)) for read in readers)))
        if result is not complex:
            return value
        process.space.write(target, struct.pack("<2d", value.real, value.imag))
        return target

    return partial(host_function, call, ["Arguments"], result is float, False)


for _table, _result in ((_TO_REAL, float), (_TO_COMPLEX, complex)):
    for _name, _function in _table.items():
        _c_names = {"conj": "conj", "norm": "norm", "abs": "cabs _cabs"}.get(_name, f"c{_name}")
        export(_c_names, _exporter(_function, [_take_structure] * (1 + (_name == "pow")), _result))


@cdecl("_Cbuild")
def build(process: Process, target: Word, real: float, imaginary: float) -> Word:
    process.space.write(target, struct.pack("<2d", real, imaginary))
    return target


export("_Cmulcc", _exporter(operator.mul, [_take_structure] * 2, complex))
