"""Reading equations such as ``fibre = age, smoker = 0``. The text is parsed, never run as Python."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.core.errors import InputError, unknown
from simstudy.core.types import Floats

# A linear term is its coefficients followed by its constant. Any other is a function of the coefficients.
Expression = Floats | Callable[[Floats], float]

MAX_OPERATIONS = 200
FUNCTIONS: dict[str, Callable[..., Any]] = {"log": np.log, "exp": np.exp, "sqrt": np.sqrt}
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow,
}  # fmt: skip
SPELLINGS = {"==": "=", "**": "^", ";": ",", "\N{MINUS SIGN}": "-"}
EXAMPLE = "as in 'fibre = 0.5' or 'fibre = age, smoker = 0'"


def parse(text: str, names: Sequence[str]) -> list[Expression]:
    """The left side minus the right side of each equation. ``a = b = c`` counts as two."""
    try:
        with np.errstate(all="ignore"):
            return _Parser(text, names).equations()
    except InputError as error:
        raise InputError(f"cannot read the hypothesis {text!r:.80}: {error}") from None


def value(term: Expression, beta: Floats) -> float:
    """A term at the given coefficients."""
    return term(beta) if callable(term) else float(term[:-1] @ beta + term[-1])


def _tokens(text: str, names: Sequence[str]) -> list[tuple[str, str]]:
    """Known names are tried first, longest first, so they may hold spaces, brackets or signs."""
    known = "|".join(re.escape(name) + r"(?![\w.])" for name in sorted(names, key=len, reverse=True))
    pattern = (
        rf"`(?P<quoted>[^`]*)`|(?P<name>{known})|(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)"
        r"|(?P<word>\w[\w.]*(\[[^\]]*\])?)|(?P<sign>==|\*\*|\S)"
    )
    found = [(str(match.lastgroup), match[str(match.lastgroup)]) for match in re.finditer(pattern, text)]
    return [(kind, SPELLINGS.get(word, word) if kind == "sign" else word) for kind, word in found]


@dataclass(frozen=True)
class _Ratio:
    top: Expression
    bottom: Expression
    quotient: Expression

    def __call__(self, beta: Floats) -> float:
        return value(self.quotient, beta)


class _Parser:
    """Recursive descent, with the usual order of operations."""

    def __init__(self, text: str, names: Sequence[str]) -> None:
        self.names = list(names)
        self.waiting = [("end", ""), *reversed(_tokens(text, names))]
        self.operations = 0

    def take(self, *signs: str) -> str:
        kind, word = self.waiting[-1]
        return self.waiting.pop()[1] if kind == "sign" and word in signs else ""

    def unexpected(self, wanted: str) -> InputError:
        kind, word = self.waiting[-1]
        if kind == "sign" and word in "<>!≠≤≥":
            return InputError(f"a hypothesis holds equalities only, {EXAMPLE}")
        return InputError(f"expected {wanted}, but found {'the end' if kind == 'end' else repr(word)}")

    def equations(self) -> list[Expression]:
        terms: list[Expression] = []
        while True:
            sides = [self.sum()]
            while self.take("="):
                sides.append(self.sum())
                terms.append(self.difference(*sides[-2:]))
            more = self.take(",")
            if not more and self.waiting[-1][0] != "end":
                raise self.unexpected("one of + - * / ^ = or a comma")
            if len(sides) == 1:
                raise InputError(f"each part between commas needs an '=', and decimals a point, {EXAMPLE}")
            if not more:
                return terms

    def difference(self, left: Expression, right: Expression) -> Expression:
        """A side that is a ratio is multiplied out: a fit could not cross the point where it is infinite."""
        if isinstance(left, _Ratio) and isinstance(right, _Ratio):
            return self.difference(self.combine("*", left.top, right.bottom), self.combine("*", right.top, left.bottom))
        if isinstance(left, _Ratio):
            return self.difference(left.top, self.combine("*", right, left.bottom))
        if isinstance(right, _Ratio):
            return self.difference(self.combine("*", left, right.bottom), right.top)
        return self.combine("-", left, right)

    def sum(self) -> Expression:
        term = self.product()
        while sign := self.take("+", "-"):
            term = self.combine(sign, term, self.product())
        return term

    def product(self) -> Expression:
        term = self.power()
        while sign := self.take("*", "/"):
            term = self.combine(sign, term, self.power())
        return term

    def power(self) -> Expression:
        if sign := self.take("+", "-"):
            self.count()
            return self.combine(sign, self.constant(0.0), self.power())
        base = self.atom()
        if self.take("^"):
            self.count()
            return self.combine("^", base, self.power())
        return base

    def atom(self) -> Expression:
        if self.take("("):
            return self.bracketed()
        if self.waiting[-1][0] in ("sign", "end"):
            raise self.unexpected("a number or a covariate")
        kind, word = self.waiting.pop()
        if kind == "number":
            return self.constant(float(word))
        if kind != "quoted" and self.take("("):
            if word not in FUNCTIONS:
                raise unknown("function", word, FUNCTIONS)
            return self.apply(FUNCTIONS[word], self.bracketed())
        if word not in self.names:
            raise unknown("covariate", word, self.names)
        return np.eye(1, len(self.names) + 1, self.names.index(word)).ravel()

    def bracketed(self) -> Expression:
        self.count(2)
        term = self.sum()
        if not self.take(")"):
            raise self.unexpected("')'")
        return term

    def count(self, cost: int = 1) -> None:
        """Whatever nests is counted, so that neither parsing nor evaluating can exhaust the stack."""
        self.operations += cost
        if self.operations > MAX_OPERATIONS:
            raise InputError("it has too many brackets and operations: give it as a Python function")

    def constant(self, number: float) -> Floats:
        return _finite(np.append(np.zeros(len(self.names)), number))

    def combine(self, sign: str, left: Expression, right: Expression) -> Expression:
        function = OPERATORS[sign]
        if not callable(left) and not callable(right):
            if sign in "+-":
                return _finite(function(left, right))
            if sign in "*/" and _is_constant(right):
                return _finite(function(left, right[-1]))
            if sign == "*" and _is_constant(left):
                return _finite(left[-1] * right)
        result = self.apply(function, left, right)
        return _Ratio(left, right, result) if sign == "/" and not _is_constant(right) else result

    def apply(self, function: Callable[..., Any], *terms: Expression) -> Expression:
        def result(beta: Floats) -> float:
            return float(function(*[np.float64(value(term, beta)) for term in terms]))

        if all(map(_is_constant, terms)):
            return self.constant(result(np.zeros(len(self.names))))
        self.count()
        return result


def _is_constant(term: Expression) -> bool:
    return not callable(term) and not term[:-1].any()


def _finite(term: Floats) -> Floats:
    if not np.isfinite(term).all():
        raise InputError("part of it is infinite or undefined, such as 1/0 or log(0)")
    return term
