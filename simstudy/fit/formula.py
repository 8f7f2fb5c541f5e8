"""A model formula: its terms, and the columns that each one reads."""

import ast
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import formulaic

from simstudy.core import InputError
from simstudy.core.errors import unknown
from simstudy.core.options import option
from simstudy.reader import name_key

from .formula_size import check_size

EXAMPLE = "'outcome ~ exposure + age'"


class Term(NamedTuple):
    """`grouped` are the `variables` that stand in C(), and `parsed` is formulaic's own term."""

    name: str
    variables: tuple[str, ...]
    grouped: frozenset[str]
    parsed: Any

    @property
    def is_plain(self) -> bool:
        return self.variables == (self.name,)

    def is_named(self, name: str) -> bool:
        return name_key(self.name.replace("`", "")) == name_key(name.replace("`", ""))


def plain_message(error: Exception) -> str:
    """The first line of one of formulaic's messages."""
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")


class Formula:
    """``outcomes ~ terms``, in formulaic's grammar. The intercept is not among the `terms`."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str) or text.count("~") != 1:
            raise InputError(f"the formula needs one '~', as in {EXAMPLE}, not {text!r}")
        if re.search(r"[~+]\s*\.\s*($|[-+])", text):
            raise InputError("the formula must name each covariate: '.' for all the other columns is not supported")
        self.text = text.strip()
        try:
            check_size(text)
            parsed: Any = formulaic.Formula(text)
            left, right = ([_term(term) for term in side] for side in (parsed.lhs, parsed.rhs))
        except InputError:
            raise
        except AttributeError:
            raise InputError(f"cannot read the formula {text!r}: write it in one part, as in {EXAMPLE}") from None
        except (formulaic.errors.FormulaicError, SyntaxError, ValueError, RecursionError) as error:
            raise InputError(
                f"cannot read the formula {text!r:.200}: {plain_message(error)}. "
                "A name with spaces or signs goes between backticks."
            ) from None
        self.outcomes, self.terms = ([term for term in side if term.name != "1"] for side in (left, right))
        self.has_intercept = len(self.terms) < len(right)
        if not self.outcomes or not self.terms:
            raise InputError(f"the formula needs an outcome and at least one covariate, as in {EXAMPLE}")
        for term in self.outcomes + self.terms:
            if re.match(r"(strata|offset|cluster|factor|as\.factor)\(", term.name):
                raise InputError(
                    f"the formula cannot hold {term.name}: use {option('set')} for matched sets, and C(x) for groups"
                )
            if not term.variables:
                raise InputError(f"the formula's term {term.name} reads no column")
        for variable in variables_of(self.outcomes):
            if name_key(variable) in map(name_key, variables_of(self.terms)):
                raise InputError(f"{variable} stands on both sides of the formula")

    @property
    def variables(self) -> list[str]:
        return variables_of(self.outcomes + self.terms)

    def outcome(self) -> Term:
        if len(self.outcomes) > 1:
            raise InputError("this analysis takes one outcome at a time")
        return self.outcomes[0]

    def find(self, name: str) -> Term:
        """The term that is spelled so, or else the simplest one that reads this column alone."""
        alone = [term for term in self.terms if list(map(name_key, term.variables)) == [name_key(name)]]
        spelled = [term for term in self.terms if term.name == name] + [t for t in self.terms if t.is_named(name)]
        if spelled:
            return spelled[0]
        if alone:
            return min(alone, key=lambda term: len(term.name))
        raise unknown("term of the formula", name, [term.name for term in self.terms])

    def error_prone(self, name: str, *, beside: Iterable[Term] = ()) -> Term:
        """The term for a covariate with error. It must enter the model once, apart from the terms `beside`."""
        term = self.find(name)
        if term.grouped or len(term.parsed.factors) > 1:
            raise InputError(f"{term.name} cannot be corrected: the error must be in one numeric covariate")
        for other in self.terms:
            shared = set(map(name_key, other.variables)) & set(map(name_key, term.variables))
            if shared and other.name not in [term.name, *(allowed.name for allowed in beside)]:
                raise InputError(
                    f"{term.name} is measured with error, and so {other.name} is too. These corrections need the "
                    f"covariate to enter the model once: remove {other.name}."
                )
        return term

    def with_variance(self, name: str, *, beside: Iterable[Term] = ()) -> Term:
        """As `error_prone`. A variance is on the scale of a term, so that of x cannot be taken for that of log(x)."""
        term = self.error_prone(name, beside=beside)
        if not term.is_named(name):
            raise InputError(
                f"the formula has {term.name}, not {name}: give the error variance on that scale, under that name"
            )
        return term


def terms_for(columns: list[str]) -> list[Term]:
    """A term for each column, which may be written C(column) if its numbers name groups."""
    texts = [name if re.fullmatch(r"C\(.*\)", name) else f"`{name}`" for name in columns]
    try:
        return [_term(term) for text in texts for term in formulaic.Formula(text) if term != "1"]
    except Exception as error:  # Formulaic passes on Python's own errors too.
        raise InputError(f"cannot read the columns {', '.join(columns)}: {plain_message(error)}") from None


def variables_of(terms: Iterable[Term]) -> list[str]:
    return list(dict.fromkeys(variable for term in terms for variable in term.variables))


def _term(parsed: Any) -> Term:
    variables: list[str] = []
    grouped: set[str] = set()
    for factor in parsed.factors:
        if factor.eval_method.value == "lookup":
            variables.append(factor.expr)
        elif factor.eval_method.value == "python":
            found, in_groups = _names_in(factor.expr)
            variables += found
            grouped |= in_groups
    name = ":".join(factor.expr for factor in parsed.factors)
    return Term(name, tuple(dict.fromkeys(variables)), frozenset(grouped), parsed)


def _names_in(code: str) -> tuple[list[str], set[str]]:
    """The columns in a call such as C(`age group`). Formulaic's own list misses those in poly() and the like."""
    quoted = re.findall(r"`([^`]*)`", code)
    tree = ast.parse(re.sub(r"`([^`]*)`", lambda match: f"_quoted_{quoted.index(match[1])}", code), mode="eval")
    nodes = list(ast.walk(tree))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    code_names = [call.func for call in calls] + [node.value for node in nodes if isinstance(node, ast.Attribute)]

    def column(node: ast.AST) -> str | None:
        if isinstance(node, ast.Name) and node not in code_names and node.id not in ("Treatment", "Sum", "Helmert"):
            return quoted[int(node.id[8:])] if node.id.startswith("_quoted_") else node.id
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Q" and node.args:
            return str(ast.literal_eval(node.args[0]))
        return None

    grouped = {column(call.args[0]) for call in calls if ast.unparse(call.func) == "C" and call.args}
    return [name for name in map(column, nodes) if name], {name for name in grouped if name}
