"""Readable labels for the objects on an axis."""

import ast
import linecache
from collections.abc import Sequence
from functools import partial
from types import FunctionType
from typing import Any

from simstudy.core.objects import identity
from simstudy.core.values import plain, text

MAX_LABEL = 60


def labels_of(values: Sequence[Any]) -> list[Any]:
    """Numbers and text stand for themselves. An object gets a short label; or its full name, if two would be alike."""
    names = [plain(value) for value in values]
    short = [_short(value) or name for value, name in zip(values, names, strict=True)]
    texts = [text(label) for label in short]
    repeated = {words for words in texts if texts.count(words) > 1} if short != names else set()
    return [name if words in repeated else label for label, name, words in zip(short, names, texts, strict=True)]


def _short(value: Any) -> str | None:
    if next(identity.objects_in(value), None) is not value:
        return None
    if isinstance(value, partial):
        name = _short(value.func)
        return name and name + str(plain(value)).removeprefix(str(plain(value.func)))
    if isinstance(value, FunctionType) and "<" in value.__qualname__:
        name = _lambda_text(value) if value.__name__ == "<lambda>" else value.__name__
        bound = identity.bound_values(value) if value.__closure__ or value.__name__ == "<lambda>" else {}
        listed = ",".join(f"{key}={text(own)}" for key, own in bound.items() if not list(identity.objects_in(own)))
        return _if_readable(f"{name} [{listed}]" if name and listed else name)
    if callable(value) and hasattr(value, "__qualname__"):
        return None if hasattr(value, "__func__") else str(value.__name__)
    is_named_by_digest = str(plain(value)).startswith(f"{type(value).__name__}:")
    return _if_readable(repr(value)) if is_named_by_digest else None


def _if_readable(words: str | None) -> str | None:
    """An address differs between processes, and so may the order of a set."""
    if words is None or len(words) > MAX_LABEL or any(sign in words for sign in ("0x", "{", "\n")):
        return None
    return words


def _lambda_text(function: FunctionType) -> str | None:
    """A lambda as it stands in its file, if that can be read."""
    code = function.__code__
    try:
        tree = ast.parse("".join(linecache.getlines(code.co_filename)))
    except (SyntaxError, ValueError):
        return None
    starts = {(line, column) for line, _, column, end in code.co_positions() if column or end}
    fitting = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Lambda)
        and node.lineno == code.co_firstlineno
        and any(
            (getattr(inner, "lineno", 0), getattr(inner, "col_offset", 0)) in starts for inner in ast.walk(node.body)
        )
    ]
    return ast.unparse(fitting[0]) if fitting else None
