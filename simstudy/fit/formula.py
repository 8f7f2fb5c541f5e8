"""A model formula: its terms, and the columns that each one reads."""

import ast
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import formulaic
from formulaic.parser import DefaultFormulaParser

from simstudy.core import InputError
from simstudy.core.errors import unknown
from simstudy.core.options import option
from simstudy.reader import name_key

from .formula_size import check_size
from .r_syntax import aliases, groups_in, shown, translate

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
    return shown(str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")


class Formula:
    """``outcomes ~ terms``, as R writes it. The intercept is not among the `terms`.

    `strata` are the columns in strata(), which only an analysis that is `matched` accepts. `notes` say where the
    formula may not mean what it seems to.
    """

    def __init__(self, text: str, *, matched: bool = False) -> None:
        if not isinstance(text, str) or text.count("~") != 1:
            raise InputError(f"the formula needs one '~', as in {EXAMPLE}, not {text!r}")
        if re.search(r"[~+]\s*\.\s*($|[-+])", text):
            raise InputError("the formula must name each covariate: '.' for all the other columns is not supported")
        self.text = text.strip()
        try:
            code = translate(text)
            check_size(code)
            parsed: Any = formulaic.Formula(code)
            self.notes = list(_lost_powers(DefaultFormulaParser().get_ast(code)))
            left, right = ([term_of(term) for term in side] for side in (parsed.lhs, parsed.rhs))
        except InputError:
            raise
        except AttributeError:
            raise InputError(f"cannot read the formula {text!r}: write it in one part, as in {EXAMPLE}") from None
        except (formulaic.errors.FormulaicError, SyntaxError, ValueError, RecursionError) as error:
            cause = plain_message(error).removesuffix(" (<unknown>, line 1)")
            raise InputError(
                f"cannot read the formula {text!r:.200}: {cause}. A name with spaces or signs goes between backticks."
            ) from None
        self.outcomes, self.terms = ([term for term in side if term.name != "1"] for side in (left, right))
        self.has_intercept = len(self.terms) < len(right)
        strata = [term for term in self.terms if matched and _is_strata(term)]
        self.terms, self.strata = [term for term in self.terms if term not in strata], variables_of(strata)
        if not self.outcomes or not self.terms:
            raise InputError(f"the formula needs an outcome and at least one covariate, as in {EXAMPLE}")
        for term in self.outcomes + self.terms:
            if re.search(r"(^|:)strata\(", term.name):
                raise InputError(
                    f"the formula cannot hold {term.name}: strata() takes the columns that label matched sets, as a "
                    "term of its own, in the families matched and sources"
                )
            if re.match(r"(offset|cluster)\(", term.name):
                raise InputError(f"the formula cannot hold {term.name}: these methods take no offset or clusters")
            if not term.variables:
                raise InputError(f"the formula's term {term.name} reads no column")
        for variable in variables_of(self.outcomes):
            if name_key(variable) in map(name_key, variables_of(self.terms)):
                raise InputError(f"{variable} stands on both sides of the formula")

    @property
    def variables(self) -> list[str]:
        return [*variables_of(self.outcomes + self.terms), *self.strata]

    def set_columns(self, given: str | None) -> list[str]:
        """The columns that label the matched sets: those in strata(), or the one that is `given`."""
        if given is None:
            return self.strata
        if self.strata and list(map(name_key, self.strata)) != [name_key(given)]:
            raise InputError(f"give the matched sets either in strata() or with {option('set')}, and not both")
        return [given]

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
        return [term_of(term) for text in texts for term in formulaic.Formula(translate(text)) if term != "1"]
    except Exception as error:  # Formulaic passes on Python's own errors too.
        raise InputError(f"cannot read the columns {', '.join(columns)}: {plain_message(error)}") from None


def variables_of(terms: Iterable[Term]) -> list[str]:
    return list(dict.fromkeys(variable for term in terms for variable in term.variables))


def term_of(parsed: Any) -> Term:
    """From one of formulaic's terms."""
    variables: list[str] = []
    grouped: set[str] = set()
    for factor in parsed.factors:
        if factor.eval_method.value == "lookup":
            variables.append(factor.expr)
        elif factor.eval_method.value == "python":
            found, in_groups = _names_in(factor.expr)
            variables += found
            grouped |= in_groups
    name = ":".join(shown(factor.expr) for factor in parsed.factors)
    return Term(name, tuple(dict.fromkeys(variables)), frozenset(grouped), parsed)


def _names_in(code: str) -> tuple[list[str], set[str]]:
    """The columns in a translated call, and those of them that stand in C()."""
    columns, tree = aliases(code), ast.parse(code, mode="eval")

    def column(node: ast.AST) -> str | None:
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Q" and node.args:
            return str(ast.literal_eval(node.args[0]))
        return columns.get(node.id) if isinstance(node, ast.Name) else None

    return list(filter(None, map(column, ast.walk(tree)))), set(filter(None, map(column, groups_in(tree))))


def _is_strata(term: Term) -> bool:
    """Whether the term is strata() of plain columns."""
    codes = [factor.expr for factor in term.parsed.factors]
    return len(codes) == 1 and bool(re.fullmatch(r"strata\(\w+(, \w+)*\)", codes[0]))


def _lost_powers(node: Any) -> Iterator[str]:
    """A note for each power of a single variable. Outside I() a power crosses terms, so that x^2 is x."""
    if not hasattr(node, "operator"):
        return
    if node.operator.symbol in ("^", "**") and not hasattr(node.args[0], "operator"):
        base, power = (shown(str(part)) for part in node.args)
        yield f"{base}^{power} in a formula means {base} alone, as in R. For the power, write I({base}^{power})."
    for part in node.args:
        yield from _lost_powers(part)
