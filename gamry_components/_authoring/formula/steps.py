"""Breaks a formula into small named steps, chooses a stable form for each, and differentiates them.

sympy only ever sees one step: a sum of products of plain symbols. Nothing nested reaches it, so its time is bounded.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeAlias

import sympy
from sympy import Add, I, Mul, S

from ..._support.errors import GamryComponentsError
from .syntax import Node

Expression: TypeAlias = Any

W, F, PI = sympy.symbols("w Frequency PI")
_LARGEST_WHOLE_POWER = 64
_GROWING = ("Exp", "ExpMinusOne", "Sinh", "Cosh", "BesselI0", "BesselI1")


class Kind(IntEnum):
    """The narrowest type that holds a value."""

    POSITIVE = 0
    REAL = 1
    COMPLEX = 2
    WIDE = 3  # may lie beyond a double's range


@dataclass(frozen=True)
class Step:
    function: str  # one of ComplexMath.h, or empty where the step only names its argument
    arguments: tuple[Expression, ...]

    @property
    def symbols(self) -> list[Expression]:
        return sorted(set().union(*(argument.free_symbols for argument in self.arguments)), key=str)


class Steps:
    """The steps of one formula, each after those that it uses."""

    def __init__(self, parameters: Mapping[str, Kind]) -> None:
        self.parameters = {name: sympy.Symbol(f"p{index:02}") for index, name in enumerate(parameters)}
        self.steps: dict[Expression, Step] = {}
        self.slope_of: dict[Expression, Expression] = {}  # the steps that hold dZ/d(another step)
        self._symbols: dict[Step, Expression] = {}
        self._kinds = dict.fromkeys((W, F, PI), Kind.POSITIVE)
        self._kinds.update((self.parameters[name], kind) for name, kind in parameters.items())

    def kind(self, expression: Expression) -> Kind:
        kind = max((self._kinds[symbol] for symbol in expression.free_symbols), default=Kind.POSITIVE)
        if expression.has(I):
            return max(kind, Kind.COMPLEX)
        negative = any(term.as_coeff_Mul()[0] < 0 for term in Add.make_args(expression))
        return max(kind, Kind.REAL) if negative else kind

    def translate(self, node: Node) -> Expression:
        if node.name == "e":
            return self._call("Exp", S.One)
        if node.name:
            return {"w": W, "f": F, "s": I * W, "j": I, "pi": PI, **self.parameters}[node.name]
        if not node.operands:
            whole = node.number.is_integer() and node.number < 2**31
            return sympy.Integer(int(node.number)) if whole else sympy.Float(node.number)
        operands = [self.translate(operand) for operand in node.operands]
        if node.operation == "sum":
            return self._sum(Add(*operands))
        if node.operation == "product":
            return self._product(Mul(*map(self._factor, operands)))
        if node.operation == "power":
            return self._power(*operands)
        return -operands[0] if node.operation == "negate" else self._function(node.operation, self._factor(operands[0]))

    def derivatives(self, z: Expression) -> list[Expression]:
        """dZ/dP for each parameter, by the chain rule from Z back through the steps."""
        variable = set(self.parameters.values())
        for symbol, step in self.steps.items():
            if variable.intersection(step.symbols):
                variable.add(symbol)
        slopes: dict[Expression, list[Expression]] = {symbol: [] for symbol in variable}

        def hand_on(slope: Expression, expression: Expression) -> None:
            for term in Add.make_args(expression):
                for symbol in term.free_symbols & variable:
                    slopes[symbol].append(slope * sympy.diff(term, symbol))

        hand_on(S.One, z)
        for symbol, step in reversed(list(self.steps.items())):
            if slope := Add(*slopes.get(symbol, ())):
                if not slope.is_Atom and (step.function or slope.is_Add or len(step.symbols) > 2):
                    slope = self._call("", slope)
                    self.slope_of.setdefault(slope, symbol)
                for argument, factor in zip(step.arguments, self._slopes(symbol, step), strict=False):
                    hand_on(slope * factor, argument)
        return [Add(*slopes[symbol]) for symbol in self.parameters.values()]

    def _call(self, function: str, *arguments: Expression) -> Expression:
        step = Step(function, arguments)
        if step not in self._symbols:
            symbol = self._symbols[step] = sympy.Symbol(f"x{len(self.steps):05}")
            self.steps[symbol] = step
            kind = self.kind(arguments[0])
            if function in ("Sqrt", "Power", "Log") and kind == Kind.POSITIVE:
                kind = Kind.REAL if function == "Log" else kind
            elif function:
                kind = Kind.WIDE if function in _GROWING else Kind.COMPLEX
            self._kinds[symbol] = kind
        return self._symbols[step]

    def _factor(self, expression: Expression) -> Expression:
        return self._call("", expression) if expression.is_Add else expression

    def _inverse(self, x: Expression) -> Expression:
        if x.is_zero:
            raise GamryComponentsError("The formula divides by zero. Look for terms that cancel.")
        return 1 / x

    def _function(self, name: str, x: Expression) -> Expression:
        """Every function of the formula language, from the few that ComplexMath.h has."""
        call, function = self._call, self._function
        forms: dict[str, Callable[[], Expression]] = {
            "invert": lambda: self._inverse(x),
            "sqrt": lambda: self._power(x, S.Half),
            "log": lambda: self._log(x),
            "ln": lambda: self._log(x),
            "log10": lambda: self._log(x) / call("Log", sympy.Integer(10)),
            "coth": lambda: 1 / call("Tanh", x),
            "csch": lambda: 1 / call("Sinh", x),
            "atanh": lambda: (self._log(self._factor(1 + x)) - self._log(self._factor(1 - x))) / 2,
            "sin": lambda: -I * call("Sinh", I * x),
            "cos": lambda: call("Cosh", I * x),
            "tan": lambda: -I * call("Tanh", I * x),
            "cot": lambda: I / call("Tanh", I * x),
            "atan": lambda: -I * self._factor(function("atanh", I * x)),
            "besseli0": lambda: call("BesselI0", x),
            "besseli1": lambda: call("BesselI1", x),
        }
        return forms[name]() if name in forms else call(name.capitalize(), x)

    def _power(self, base: Expression, exponent: Expression) -> Expression:
        if exponent.is_Integer and abs(exponent) <= _LARGEST_WHOLE_POWER:
            return (base if base.is_Symbol else self._call("", base)) ** exponent
        base, exponent = self._factor(base), self._factor(exponent)
        if self.kind(base) == Kind.WIDE or self.kind(exponent) > Kind.REAL:
            return self._call("Exp", exponent * self._log(base))
        if exponent.is_Number and abs(float(exponent)) == 0.5:
            return self._call("Sqrt", base) ** (1 if exponent > 0 else -1)
        return self._call("Power", base, exponent)

    def _log(self, x: Expression) -> Expression:
        """Where x is 1 plus something, or a quotient of sums that share a term, the digits of x - 1 are kept."""
        numerator, denominator = sympy.fraction(x)
        above, below = (Add.make_args(self._spelled_out(part)) for part in (numerator, denominator))
        if not set(above) & set(below):
            return self._call("Log", x)
        return self._call("LogNearOne", x, self._factor(self._sum(Add(*above) - Add(*below))) / denominator)

    def _spelled_out(self, x: Expression) -> Expression:
        step = self.steps.get(x)
        return step.arguments[0] if step and not step.function else x

    def _calls_in(self, product: Expression) -> list[tuple[Expression, str, Expression, int]]:
        """(symbol, function, argument, power) for each factor that is a step."""
        powers = (factor.as_base_exp() for factor in Mul.make_args(product))
        return [(x, self.steps[x].function, self.steps[x].arguments[0], int(n)) for x, n in powers if x in self.steps]

    def _product(self, product: Expression) -> Expression:
        """sinh(x)/cosh(x) and tanh(x)/x each become one function, as the terms of their derivatives cancel."""
        for symbol, function, x, power in self._calls_in(product):
            if function == "Sinh" and (cosh := self._symbols.get(Step("Cosh", (x,)))):
                rest = product * (cosh / symbol) ** power
                product = product if rest.has(cosh) else rest * self._call("Tanh", x) ** power
        for symbol, function, x, power in self._calls_in(product):
            if function == "Tanh" and x.free_symbols and abs(power) == 1:
                rest = product * (x / symbol) ** power
                if not rest.free_symbols & x.free_symbols:
                    product = rest * self._call("TanhOverX", x) ** power
        return product

    def _sum(self, total: Expression) -> Expression:
        """Where one term takes away what another starts with at small x, as in x - tanh(x), only the rest is kept."""
        terms = list(Add.make_args(total))
        for term in list(terms):
            for symbol, function, x, power in self._calls_in(term):
                start, rest = self._series(function, power, x)
                if rest and term in terms and (rival := -(scale := term / symbol**power) * start) in terms:
                    terms = [other for other in terms if other not in (term, rival)] + [scale * rest()]
        return Add(*terms)

    def _series(self, function: str, power: int, x: Expression) -> tuple[Expression, Callable[[], Expression] | None]:
        """A power of a function as its first term about 0, and the exact remainder."""
        call = self._call
        if x.is_zero:
            return S.Zero, None
        series: dict[tuple[str, int], tuple[Expression, Callable[[], Expression] | None]] = {
            ("Tanh", 1): (x, lambda: -x * call("Tanh", x) * call("Langevin", x)),
            ("Tanh", -1): (1 / x, lambda: call("Langevin", x)),
            ("TanhOverX", 1): (S.One, lambda: -call("Tanh", x) * call("Langevin", x)),
            ("TanhOverX", -1): (S.One, lambda: x * call("Langevin", x)),
            ("Exp", 1): (S.One, lambda: call("ExpMinusOne", x)),
            ("Cosh", 1): (S.One, lambda: 2 * call("Sinh", x / 2) ** 2),
        }
        return series.get((function, power), (S.Zero, None))

    def _slopes(self, y: Expression, step: Step) -> tuple[Expression, ...]:
        """The slope of a step's value y by each of its arguments."""
        call, x, a = self._call, step.arguments[0], step.arguments[-1]
        slopes: dict[str, Callable[[], tuple[Expression, ...]]] = {
            "": lambda: (S.One,),
            "Sqrt": lambda: (1 / (2 * y),),
            "Power": lambda: (a * y * self._inverse(x), y * call("Log", x)),
            "Log": lambda: (1 / x,),
            "LogNearOne": lambda: (1 / x,),
            "Exp": lambda: (y,),
            "ExpMinusOne": lambda: (call("Exp", x),),
            "Sinh": lambda: (call("Cosh", x),),
            "Cosh": lambda: (call("Sinh", x),),
            "Tanh": lambda: (call("Sech", x) ** 2,),
            "Sech": lambda: (-y * call("Tanh", x),),
            "TanhOverX": lambda: (call("TanhOverXSlope", x),),
            "Langevin": lambda: (call("LangevinSlope", x),),
            "BesselI0": lambda: (call("BesselI1", x),),
            "BesselI1": lambda: (self._factor(call("BesselI0", x) - y / x),),
        }
        return slopes[step.function]()
