"""Reads a formula as mathematics. No part of it ever reaches Python's or sympy's own parser."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass

from ..._support.errors import GamryComponentsError, did_you_mean
from ..._support.text import printable

MAX_FORMULA_LENGTH = 4000
MAX_FORMULA_NESTING = 40

FUNCTIONS = (
    *("sqrt", "exp", "log", "ln", "log10"),
    *("sinh", "cosh", "tanh", "coth", "sech", "csch", "atanh"),
    *("sin", "cos", "tan", "cot", "atan", "besseli0", "besseli1"),
)
FREQUENCIES = ("w", "f", "s")
_CONSTANTS = ("j", "pi", "e")
_SPELLINGS = {"omega": "w", "PI": "pi", "Pi": "pi", "**": "^", "·": "*", "×": "*", "−": "-", "[": "(", "]": ")"}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<word>[A-Za-zα-ρσ-ωΑ-ΡΣ-Ω][A-Za-zα-ρσ-ωΑ-ΡΣ-Ω0-9_]*)"
    r"|(?P<sign>\*\*|[-+*/^()\[\]·×−])"
    r"|(?P<other>\S)"
)
_LEADING_Z = re.compile(r"\s*Z\s*(\(\s*\w+\s*\))?\s*=")


@dataclass(frozen=True)
class Node:
    """`operation` is number, name, sum, product, negate, invert, power, or one of FUNCTIONS."""

    operation: str
    operands: tuple[Node, ...] = ()
    number: float = 0.0
    name: str = ""

    def names(self) -> list[str]:
        """Every name in it, in order of first appearance."""
        inner = (name for operand in self.operands for name in operand.names())
        return [self.name] if self.name else list(dict.fromkeys(inner))


@dataclass(frozen=True)
class Formula:
    text: str  # in ASCII, rebuilt from the tokens
    root: Node
    parameters: tuple[str, ...]


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    column: int


def parse_formula(text: str) -> Formula:
    if len(text) > MAX_FORMULA_LENGTH:
        raise GamryComponentsError(
            f"The formula has {len(text):,} characters, and the limit is {MAX_FORMULA_LENGTH:,}. "
            "Split it into several components."
        )
    parser = _Parser(text)
    root = parser.whole()
    parameters = tuple(name for name in root.names() if name not in FREQUENCIES + _CONSTANTS)
    return Formula("".join(token.text for token in parser.tokens), root, parameters)


def spelled(word: str) -> str:
    """The word with its Greek letters written out: `τ1` is `tau1`."""

    def spell(letter: str) -> str:
        name = unicodedata.name(letter, "").rpartition(" ")[2].replace("LAMDA", "LAMBDA")
        return name.capitalize() if letter.isupper() else name.lower()

    return re.sub("[α-ωΑ-Ω]", lambda match: spell(match[0]), word)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = []
        leading = _LEADING_Z.match(text)
        for match in _TOKEN.finditer(text, leading.end() if leading else 0):
            word = spelled(match[0])
            self.tokens.append(_Token(str(match.lastgroup), _SPELLINGS.get(word, word), match.start()))
        self.tokens.append(_Token("end", "", len(text)))
        self.position = 0
        self.depth = 0

    @property
    def token(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *signs: str) -> str:
        sign = self.token.text if self.token.kind == "sign" and self.token.text in signs else ""
        self.position += bool(sign)
        return sign

    def error(self, message: str, token: _Token | None = None) -> GamryComponentsError:
        column = (token or self.token).column
        before = printable(self.text[max(0, column - 60) : column])
        return GamryComponentsError(
            f"The formula cannot be read at column {column + 1}: {message}\n"
            f"  {before}{printable(self.text[column : column + 40])}\n  {' ' * len(before)}^"
        )

    def unexpected(self, wanted: str) -> GamryComponentsError:
        if self.token.kind == "other":
            hint = " Write decimals with a point." if self.token.text == "," else ""
            return self.error(f"{self.token.text!r} has no meaning here. The signs are + - * / ^ and brackets.{hint}")
        if self.token.kind in ("number", "word") or self.token.text == "(":
            return self.error("a sign is missing. Write every product with *, as in j*w*C.")
        return self.error(f"expected {wanted}.")

    def whole(self) -> Node:
        root = self.sum()
        if self.token.kind != "end":
            raise self.error("this bracket was never opened.") if self.token.text == ")" else self.unexpected("the end")
        return root

    def sum(self) -> Node:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else Node("negate", (self.product(),)))
        return Node("sum", tuple(terms)) if len(terms) > 1 else terms[0]

    def product(self) -> Node:
        factors = [self.factor()]
        while sign := self.take("*", "/"):
            factors.append(self.factor() if sign == "*" else Node("invert", (self.factor(),)))
        return Node("product", tuple(factors)) if len(factors) > 1 else factors[0]

    def factor(self) -> Node:
        self.depth += 1
        if self.depth > MAX_FORMULA_NESTING:
            raise self.error(f"it is nested more than {MAX_FORMULA_NESTING} deep. Split it into several components.")
        if sign := self.take("+", "-"):
            node = self.factor() if sign == "+" else Node("negate", (self.factor(),))
        else:
            node = self.atom()
            if self.take("^"):
                node = Node("exp", (self.factor(),)) if node.name == "e" else Node("power", (node, self.factor()))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.token
        if self.take("("):
            return self.bracketed()
        if token.kind not in ("number", "word"):
            raise self.unexpected("a number, a name or a bracket")
        self.position += 1
        if token.kind == "word":
            return self.word(token)
        if math.isinf(float(token.text)):
            raise self.error("this number is too large for a double.", token)
        return Node("number", number=float(token.text))

    def bracketed(self) -> Node:
        inner = self.sum()
        if not self.take(")"):
            raise self.unexpected("a closing bracket")
        return inner

    def word(self, token: _Token) -> Node:
        word = token.text
        if self.take("("):
            if word.lower() not in FUNCTIONS:
                hint = did_you_mean(word, FUNCTIONS) or f" The functions are {', '.join(FUNCTIONS)}."
                raise self.error(f"{word!r} is not a function.{hint} For a product, write {word}*(...).", token)
            return Node(word.lower(), (self.bracketed(),))
        if word in FUNCTIONS:
            raise self.error(f"{word} is a function. Write {word}(...).", token)
        if word in ("i", "I"):
            raise self.error("the imaginary unit is j. If this is a parameter, give it a longer name.", token)
        if re.match("[ij](w|omega)", word):
            raise self.error("a sign is missing. Write every product with *, as in j*w*C.", token)
        return Node("name", name=word)
