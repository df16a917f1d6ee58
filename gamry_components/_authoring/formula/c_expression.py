"""Prints one step as a C expression over ComplexMath.h."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce

from sympy import Add, I, Mul, S

from ..._support.errors import GamryComponentsError
from .steps import Expression, Kind, Step, Steps


class ExpressionPrinter:
    def __init__(self, steps: Steps, names: Mapping[Expression, str]) -> None:
        self._kind = steps.kind
        self._names = names

    def step(self, step: Step, kind: Kind) -> str:
        function, x, other = step.function, step.arguments[0], step.arguments[-1]
        if not function:
            return self.as_kind(x, kind)
        if kind <= Kind.REAL:
            name = "pow" if function == "Power" else function.lower()
            return f"{name}({', '.join(map(self._real, step.arguments))})"
        if function == "Power":
            return f"Power({self.as_kind(x, Kind.COMPLEX)}, {self._real(other)})"
        if function == "LogNearOne":
            return f"LogNearOne({self.as_kind(x, Kind.WIDE)}, {self.as_kind(other, Kind.COMPLEX)})"
        if function == "Log" and self._kind(x) == Kind.WIDE:
            return f"WideLog({self.as_kind(x, Kind.WIDE)})"
        return f"{function}({self.as_kind(x, Kind.COMPLEX)})"

    def as_kind(self, expression: Expression, wanted: Kind) -> str:
        if wanted <= Kind.REAL:
            return self._real(expression)
        terms = _terms(expression)
        plain = self._complex([term for term in terms if self._kind(term) < Kind.WIDE])
        wide = [self._wide_product(term) for term in terms if self._kind(term) == Kind.WIDE]
        if not wide:
            return f"Widen({plain})" if wanted == Kind.WIDE else plain
        total = _nest("WideAdd", wide if len(wide) == len(terms) else [f"Widen({plain})", *wide])
        return total if wanted == Kind.WIDE else f"Narrow({total})"

    def _complex(self, terms: list[Expression]) -> str:
        plain = [term for term in terms if not self._factors(term, Kind.COMPLEX)]
        parts = [self._complex_product(term) for term in terms if term not in plain]
        if plain or not parts:
            real = Add(*(term for term in plain if not term.has(I)))
            imaginary = Add(*(term / I for term in plain if term.has(I)))
            parts.insert(0, f"Complex({self._real(real)}, {self._real(imaginary)})")
        return _nest("Add", parts)

    def _factors(self, term: Expression, kind: Kind) -> list[Expression]:
        return [factor for factor in Mul.make_args(term) if factor.free_symbols and self._kind(factor) == kind]

    def _complex_product(self, term: Expression) -> str:
        factors = self._factors(term, Kind.COMPLEX)
        scale = term / Mul(*factors)
        above, below = self._fraction(factors, "")
        if scale.has(I) or not above:
            above, scale = [self._complex([scale]), *above], S.One
        text = _quotient(above, below, "")
        return text if scale == 1 else f"Scale({self._real(scale)}, {text})"

    def _wide_product(self, term: Expression) -> str:
        factors = self._factors(term, Kind.WIDE)
        scale = term / Mul(*factors)
        above, below = self._fraction(factors, "Wide")
        if scale != 1 or not above:
            above.insert(0, self.as_kind(scale, Kind.WIDE))
        return _quotient(above, below, "Wide")

    def _fraction(self, factors: list[Expression], prefix: str) -> tuple[list[str], list[str]]:
        sides: tuple[list[str], list[str]] = ([], [])
        for base, power in (factor.as_base_exp() for factor in factors):
            name = self._names[base]
            sides[bool(power < 0)].append(name if abs(power) == 1 else f"{prefix}WholePower({name}, {abs(power)})")
        return sides

    def _real(self, expression: Expression) -> str:
        return " + ".join(map(self._real_product, _terms(expression))).replace("+ -", "- ")

    def _real_product(self, term: Expression) -> str:
        coefficient, factors = term.as_coeff_mul(rational=False)
        number = abs(float(coefficient))
        if math.isinf(number):
            raise GamryComponentsError("The formula's numbers multiply to more than a double holds. Rescale them.")
        above: list[str] = []
        below: list[str] = []
        for base, power in (factor.as_base_exp() for factor in factors if factor != 1):
            name, count = self._names[base], abs(int(power))
            (above if power > 0 else below).extend([name] * count if count < 4 else [f"pow({name}, {count}.0)"])
        if number != 1 or not above:
            above.insert(0, repr(number))
        divisor = f" / ({' * '.join(below)})" if len(below) > 1 else "".join(f" / {name}" for name in below)
        return f"{'-' if coefficient < 0 else ''}{' * '.join(above)}{divisor}"


def _terms(expression: Expression) -> list[Expression]:
    return sorted(Add.make_args(expression), key=lambda term: (bool(term.as_coeff_Mul()[0] < 0), str(term)))


def _nest(function: str, parts: list[str]) -> str:
    # Pairing by halves keeps a long sum within the depth of brackets that compilers allow.
    if len(parts) > 4:
        parts = [_nest(function, parts[: len(parts) // 2]), _nest(function, parts[len(parts) // 2 :])]
    return reduce(lambda left, right: f"{function}({left}, {right})", parts)


def _quotient(above: list[str], below: list[str], prefix: str) -> str:
    text = _nest(f"{prefix}Multiply", above)
    return f"{prefix}Divide({text}, {_nest(f'{prefix}Multiply', below)})" if below else text
