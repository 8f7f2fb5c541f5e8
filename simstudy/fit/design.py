"""From a table's columns to the numbers that a formula's terms stand for."""

import re
import warnings
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import DataMismatchWarning, FormulaicError

from simstudy.core import InputError
from simstudy.core.messages import first_few
from simstudy.core.types import Floats, Ints
from simstudy.reader import Sheet

from .formula import Formula as ModelFormula
from .formula import Term, plain_message, term_of, variables_of
from .formula_size import check_columns, least_columns
from .inputs import NameList, Records, names_of
from .r_syntax import shown
from .r_values import FUNCTIONS, columns_in_calls

MAX_LEVELS = 100


def read_columns(rows: Records, terms: Sequence[Term]) -> dict[str, Any]:
    """The columns that the terms read, as numbers or as groups. Records that lack one are dropped."""
    sheet = rows.sheet
    columns: dict[str, Any] = {}
    grouped = {name for term in terms for name in term.grouped}
    numeric = {name for term in terms for name in term.variables if name not in term.grouped}
    for name in variables_of(terms):
        if sheet.is_text(name) or (name not in numeric and not _coded(sheet, name)):
            columns[name] = sheet.labels(name)
        else:
            columns[name] = _numbers(sheet, name)
            if name not in grouped and len(sheet.levels(name)) > 2:
                sheet.note(f"{name} has value labels, but its codes enter as a number. C({name}) makes it groups.")
        rows.require(name, columns[name])
    return columns


def _coded(sheet: Sheet, name: str) -> bool:
    """Whether groups are plain numbers, which then keep their numerical order."""
    try:
        sheet.numbers(name)
    except InputError:
        return False
    return not sheet.levels(name)


def _numbers(sheet: Sheet, name: str) -> Floats:
    try:
        return sheet.numbers(name)
    except InputError as error:
        if "is not a number" in str(error) and len(set(sheet.labels(name, exact=True))) <= 12:
            raise InputError(f"{error}. If the column names groups, write C({name}).") from None
        raise


class Design:
    """The model matrix of the records kept, without its intercept.

    `names` are its columns. The first group of a categorical variable is the reference. With the `sets` of the
    records kept, a matching variable may stand in an interaction: its own effect cancels, and gets no column.
    """

    def __init__(self, rows: Records, terms: Sequence[Term], columns: dict[str, Any], sets: Ints | None = None) -> None:
        cancelled = [] if sets is None else _matching_terms(rows, terms, columns, sets)
        self.levels: dict[str, list[Any]] = {}
        grouped = {name for term in terms for name in term.grouped}
        for name in variables_of(terms):
            values = columns[name][rows.keep]
            if values.dtype == object or name in grouped:
                self.levels[name] = _levels(rows.sheet, name, values)
        self.terms = list(terms)
        groups = {name: len(levels) for name, levels in self.levels.items()}
        check_columns(sum(least_columns(term.parsed, groups) for term in terms))
        further = [term for term in cancelled if term.parsed not in [each.parsed for each in terms]]
        matrix = _evaluate(rows, _with_intercept([*terms, *further]), self._frame(rows, columns))
        self.spec = matrix.model_spec
        left_out = {0, *(j for term in cancelled for j in self.spec.term_indices[term.parsed])}
        self._used = [j for j in range(len(self.spec.column_names)) if j not in left_out]
        self.names: list[str] = [shown(str(self.spec.column_names[j])) for j in self._used]
        check_columns(len(self.names))
        self.x = _finite(rows, np.asarray(matrix, dtype=np.float64)[:, self._used], self.names)

    def of(self, rows: Records, columns: dict[str, Any]) -> Floats:
        """The same columns for another table, with this one's groups, centres and knots."""
        for name in variables_of(self.terms):
            if name in self.levels:
                new = rows.keep & ~pd.Series(columns[name]).isin(self.levels[name]).to_numpy()
                if new.any():
                    raise rows.sheet.fault(name, int(new.argmax()), "is not among the main file's groups")
            elif columns[name].dtype == object:
                columns = columns | {name: rows.sheet.numbers(name)}
        matrix = _evaluate(rows, self.spec, self._frame(rows, columns))
        return _finite(rows, np.asarray(matrix, dtype=np.float64)[:, self._used], self.names)

    def _frame(self, rows: Records, columns: dict[str, Any]) -> pd.DataFrame:
        frame = pd.DataFrame(index=range(rows.keep.sum()))
        for name in variables_of(self.terms):
            values = columns[name][rows.keep]
            if values.dtype == object:
                values = pd.Categorical(values, self.levels[name])
            elif name in self.levels and all(level.is_integer() and abs(level) < 2**31 for level in self.levels[name]):
                values = values.astype(np.int64)
            frame[name] = values
        return frame


def _matching_terms(rows: Records, terms: Sequence[Term], columns: dict[str, Any], sets: Ints) -> list[Term]:
    """The parts of the formula's interactions that are constant within every set."""
    _, first, index = np.unique(sets, return_index=True, return_inverse=True)
    example = first[index]

    def is_constant(name: str) -> bool:
        values = columns[name][rows.keep]
        return bool((values == values[example]).all())

    found: dict[frozenset[str], Term] = {}
    for term in terms:
        if len(term.parsed.factors) == 1:
            continue
        make = type(term.parsed)
        constant = [each for each in term.parsed.factors if all(map(is_constant, term_of(make([each])).variables))]
        if len(constant) == len(term.parsed.factors):
            continue
        for size in range(1, len(constant) + 1):
            for factors in combinations(constant, size):
                found[frozenset(factor.expr for factor in factors)] = term_of(make(factors))
    for term in found.values():
        rows.sheet.note(f"{term.name} is constant within every set, so only its interactions have an estimate.")
    return list(found.values())


def _levels(sheet: Sheet, name: str, values: Any) -> list[Any]:
    found = set(values.tolist())
    if len(found) > MAX_LEVELS:
        raise InputError(
            f"{name} has {len(found):,} groups, such as '{values[0]}', and the limit is {MAX_LEVELS}. "
            "If it is a measurement, keep only numbers in its column."
        )
    if len(found) == 1:
        raise InputError(f"{name} is '{values[0]}' in every row used, so it has no estimate")
    declared = [level for level in dict.fromkeys(sheet.levels(name)) if level in found]
    return declared + sorted(found - set(declared), key=str.casefold if values.dtype == object else None)


def term_values(rows: Records, term: Term, column: str | None = None) -> Floats:
    """A numeric term for every record, with NaN where it is missing; `column` stands in for its variable."""
    if column is not None and len(term.variables) > 1:
        raise InputError(
            f"{term.name} reads several columns, so '{column}' cannot stand in: give it a column of its own"
        )
    sources = {name: column or name for name in term.variables}
    frame = pd.DataFrame({name: rows.sheet.numbers(source) for name, source in sources.items()})
    values = frame.iloc[:, 0].to_numpy(copy=True)
    present = Records(rows.sheet)
    present.keep = frame.notna().all(axis=1).to_numpy() & rows.keep
    if term.is_plain or not present.keep.any():
        return values
    matrix = _evaluate(present, _with_intercept([term]), frame[present.keep])
    if matrix.shape[1] != 2 or matrix.model_spec.transform_state:
        raise InputError(
            f"{term.name} cannot be used here: it must be one column, and the same function of every reading, "
            "such as log(x) or I(x / 10)"
        )
    values[:] = np.nan
    name = term.name if column in (None, term.variables[0]) else f"{term.name}, from {column},"
    values[present.keep] = _finite(present, np.asarray(matrix, dtype=np.float64)[:, 1:], [name])[:, 0]
    return values


def replicate_readings(rows: Records, term: Term, columns: NameList) -> Floats:
    """A column for each replicate of a term."""
    names = names_of(columns)
    if len({rows.sheet.position(name) for name in names}) < max(len(names), 2):
        raise InputError(f"the replicates of {term.name} must be two or more different columns, not {names}")
    return np.column_stack([term_values(rows, term, name) for name in names])


def case_status(rows: Records, term: Term) -> Floats:
    """1, 0 or NaN for every record. Those with no outcome are dropped."""
    if term.is_plain:
        try:
            case = rows.sheet.yes_no(term.name)
        except InputError as error:
            if len(set(rows.sheet.labels(term.name, exact=True)) - {None}) != 2:
                raise
            raise InputError(f"{error}. Or say which value is a case, as in I({term.name} == 2) ~ ...") from None
    else:
        columns, case = read_columns(rows, [term]), np.full(len(rows.sheet), np.nan)
        values = Design(rows, [term], columns).x
        if values.shape[1] != 1 or not np.isin(values, (0, 1)).all():
            raise InputError(f"the outcome {term.name} must be true for a case and false for a control")
        case[rows.keep] = values[:, 0]
        if len(term.variables) == 1:
            _note_coding(rows, term, case)
    rows.require(term.name, case)
    return case


def read_outcomes(rows: Records, model: ModelFormula, *, logistic: bool) -> Floats:
    """A column for each outcome of an unmatched regression. Records that lack one are dropped."""
    if not model.has_intercept:
        raise InputError("these methods always fit an intercept: remove the '- 1' or '+ 0' from the formula")
    if logistic:
        return case_status(rows, model.outcome())[:, None]
    y = np.column_stack([term_values(rows, term) for term in model.outcomes])
    for term, values in zip(model.outcomes, y.T, strict=True):
        rows.require(term.name, values)
    if np.isin(y[rows.keep], (0, 1)).all():
        rows.sheet.note(
            "The outcome is 0 or 1, so the coefficients are risk differences. fit logistic gives odds ratios."
        )
    return y


def _note_coding(rows: Records, term: Term, case: Floats) -> None:
    """Every value that is no case is a control, a code for "unknown" among them, so say which they were."""
    name = term.variables[0]
    labels = rows.sheet.labels(name, exact=True)
    groups = [sorted(set(map(str, labels[case == value])), key=_in_order) for value in (1, 0)]
    cases, controls = (first_few(group, 8) for group in groups)
    rows.sheet.note(f"The cases have {name} = {cases or 'no value'}. The controls have {controls or 'no value'}.")


def _in_order(label: str) -> tuple[float, str]:
    """Numbers by their size, and then text."""
    try:
        return float(label), label
    except ValueError:
        return np.inf, label


def _with_intercept(terms: Sequence[Term]) -> Any:
    return Formula([*Formula("1"), *(term.parsed for term in terms)])


def _evaluate(rows: Records, formula: Any, frame: pd.DataFrame) -> Any:
    """`formula` is formulaic's own, or the specification of an earlier matrix."""
    factors = {factor.expr for term in getattr(formula, "formula", formula) for factor in term.factors}
    code = " ".join(sorted(factors))
    named = frame.assign(**columns_in_calls(rows.sheet, sorted(factors), frame))
    # A column that shares its name with a function, such as Treatment, must not hide it.
    named = named.drop(columns=[name for name in frame if name not in factors and f"{name}(" in code])
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # `_finite` names the row instead.
            warnings.simplefilter("error", DataMismatchWarning)  # A group left out would join the reference.
            return formula.get_model_matrix(named, context=FUNCTIONS, na_action="ignore", output="numpy")
    except DataMismatchWarning:
        raise InputError(f"{rows.sheet.name} has groups that the formula's levels leave out: list them all") from None
    except (FormulaicError, ValueError, TypeError, LookupError) as error:
        if lacking := re.search(r"NameError: name '(\w+)'", str(error)):
            raise InputError(
                f"the function {lacking[1]} is not supported in a formula: compute the term in a column of its own"
            ) from None
        text = [f"{name} holds text" for name, kind in frame.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
        hint = f" ({', '.join(text)})" if text and "dtype" in str(error) else ""
        raise InputError(f"{rows.sheet.name}: cannot compute the formula{hint}: {plain_message(error)}") from None


def _finite(rows: Records, x: Floats, names: Sequence[str]) -> Floats:
    unusable = ~(np.abs(x) < 1e100)
    if unusable.any():
        record, column = np.argwhere(unusable)[0]
        raise InputError(
            f"{rows.sheet.name}, row {rows.sheet.rows[rows.records[record]]}: {names[column]} is "
            f"{x[record, column]:g}, which cannot be analysed. Is it the log of 0, or of a negative number?"
        )
    return x
