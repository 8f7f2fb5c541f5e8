"""The functions and columns that a formula's calls see, made to behave as R's do."""

import ast
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import C
from formulaic.transforms.contrasts import TreatmentContrasts

from simstudy.core import InputError
from simstudy.core.messages import first_few
from simstudy.reader import Sheet

from .r_syntax import aliases, groups_in


def _of_one(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """NumPy would take a second argument for the place to write its result."""

    def call(x: Any) -> Any:
        return function(x.astype(np.float64) if pd.api.types.is_bool_dtype(x) else x)

    call.__qualname__ = function.__name__
    return call


def _log(x: Any, base: Any = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    values = pd.Series(np.where(np.asarray(test, dtype=np.float64) != 0, yes, no), getattr(test, "index", None))
    return values.astype(np.float64) if values.dtype == bool else values


def _pairwise(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *columns: reduce(function, columns).astype(np.float64)


def _relevel(x: Any, ref: str) -> Any:
    return C(x, TreatmentContrasts(base=float(ref) if pd.api.types.is_numeric_dtype(x) else ref))


_AS_IN_NUMPY = ("abs", "sqrt", "exp", "log2", "log10", "log1p", "floor", "sin", "cos")
FUNCTIONS: dict[str, Any] = {
    **{name: _of_one(getattr(np, name)) for name in _AS_IN_NUMPY},
    "ceiling": _of_one(np.ceil),
    "log": _log,
    "ifelse": _ifelse,
    "pmin": _pairwise(np.minimum),
    "pmax": _pairwise(np.maximum),
    "relevel": _relevel,
}


def columns_in_calls(sheet: Sheet, calls: list[str], frame: pd.DataFrame) -> dict[str, Any]:
    """The column behind each alias in these translated calls.

    A column of TRUE and FALSE is 1 or 0, unless it is used as text. Python finds a number unequal to every text, so a
    comparison of the two is refused.
    """
    names = {alias: name for code in calls for alias, name in aliases(code).items() if name in frame}
    trees = [ast.parse(code, mode="eval") for code in calls if aliases(code)]
    compared = [(alias, value) for tree in trees for alias, value in _comparisons(tree) if alias in names]
    as_text = {alias for alias, value in compared if isinstance(value, str)}
    as_text |= {ast.unparse(node) for tree in trees for node in groups_in(tree)}
    columns = {alias: frame[name] for alias, name in names.items()}
    for alias in columns.keys() - as_text:
        if _is_text(columns[alias]) and {label.upper() for label in columns[alias].cat.categories} <= {"TRUE", "FALSE"}:
            columns[alias] = (columns[alias].str.upper() == "TRUE").astype(np.float64)
    for alias, value in compared:
        name, column = names[alias], columns[alias]
        if not _is_text(column):
            if isinstance(value, str):
                raise InputError(f"{name} holds numbers, and the formula compares it with the text '{value}'")
        elif not isinstance(value, str):
            raise InputError(
                f"{name} holds text, and the formula uses it as a number or a condition: compare it with one of its "
                f"values, as in {name} == '{column.cat.categories[0]}'"
            )
        elif value not in column.cat.categories:
            sheet.note(f"{name} is never '{value}'. Its values are {first_few(list(column.cat.categories), 8)}.")
    return columns


def _is_text(column: "pd.Series[Any]") -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def _comparisons(tree: ast.AST) -> Iterator[tuple[str, object]]:
    """Each name that is compared with a constant, and that constant."""
    for node in ast.walk(tree):
        sides: list[ast.expr] = []
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr == "isin":
            sides = [node.func.value, *(item for each in node.args for item in getattr(each, "elts", []))]
        constants = [side.value for side in sides if isinstance(side, ast.Constant)]
        yield from ((side.id, value) for side in sides if isinstance(side, ast.Name) for value in constants)
