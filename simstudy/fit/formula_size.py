"""How large a formula is, found before it is expanded."""

import ast
import math
import re
from collections.abc import Mapping
from typing import Any

from formulaic.parser import DefaultFormulaParser

from simstudy.core import InputError

from .r_syntax import shown

MAX_COLUMNS = 200
# Expanding makes many terms twice before it drops the repeats, so it may make more than a model can have.
MAX_PRODUCTS = 20_000


def check_size(formula: str) -> None:
    """Refuse a formula, such as thirty variables joined by ``*``, that would take too long even to expand."""
    if _products(DefaultFormulaParser().get_ast(formula)) > MAX_PRODUCTS:
        raise InputError(f"the formula expands to far more than {MAX_COLUMNS} columns, which is the limit")


def _products(node: Any) -> float:
    """An upper bound on the terms that expanding a part of the formula makes."""
    if not hasattr(node, "operator"):
        return 1
    symbol, sizes = node.operator.symbol, [_products(argument) for argument in node.args]
    if symbol == "*":
        size = math.prod(own + 1 for own in sizes) - 1
    elif symbol == ":":
        size = math.prod(sizes)
    elif symbol in ("**", "^"):
        power = str(node.args[-1])
        size = max(sizes[0] ** min(int(power), 20), int(power)) if power.isdecimal() else sizes[0]
    else:
        size = sum(sizes)
    return min(size, MAX_PRODUCTS + 1)


def least_columns(term: Any, groups: Mapping[str, int]) -> int:
    """A lower bound on the columns of one of formulaic's terms, given each grouped variable's number of groups."""
    return math.prod(_least_width(shown(factor.expr), groups) for factor in term.factors)


def _least_width(factor: str, groups: Mapping[str, int]) -> int:
    grouped = re.fullmatch(r"(?:C|relevel)\(`?([^`,)]*)`?(,.*)?\)", factor)
    if (name := grouped[1] if grouped else factor) in groups:
        return groups[name] - 1
    try:
        call = ast.parse(re.sub(r"`[^`]*`", "x", factor), mode="eval").body
    except SyntaxError:
        return 1
    if isinstance(call, ast.Call) and ast.unparse(call.func) in ("poly", "bs", "cr", "cs", "cc"):
        sizes = [*call.args[1:2], *(keyword.value for keyword in call.keywords if keyword.arg in ("degree", "df"))]
        numbers = [size.value for size in sizes if isinstance(size, ast.Constant) and isinstance(size.value, int)]
        return max([1, *numbers])
    return 1


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"the formula makes {count:,} columns or more, and the limit is {MAX_COLUMNS}")
