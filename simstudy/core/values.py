"""One spelling for every parameter value, so that 1, 1.0 and np.float64(1) name the same design."""

import datetime
import json
import math
import re
import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import partial
from pathlib import PurePath
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .objects import identity

# Longer arguments are replaced by their digest in the name of a distribution or a partial.
MAX_ARGUMENTS = 60
_PAIR = re.compile(r'\s*([^=;]+?)\s*=\s*("(?:[^"\\]|\\.)*"|[^;]*?)\s*(?:;|$)')


def plain(value: Any) -> Any:
    """The value in JSON's types. An object that has no such form is named, with a digest of its content."""
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)
        return int(value) if value.is_integer() and abs(value) < 2**53 else float(value)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.astype(float).tolist() if value.dtype == np.longdouble else value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(value[key]) for key in sorted(value, key=str)}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(plain, value), key=repr)
    return _object_name(value)


def _object_name(value: Any) -> str:
    if isinstance(value, Enum):
        return f"{type(value).__name__}.{value.name}"
    if isinstance(value, PurePath | Decimal | Fraction | complex | datetime.date | datetime.timedelta):
        return str(value)
    if isinstance(value, ModuleType | np.ufunc):
        return value.__name__
    if isinstance(value, partial):
        return _call(plain(value.func), value.args, value.keywords, value)
    if isinstance(value, MethodType | BuiltinFunctionType) and not isinstance(value.__self__, ModuleType | None):
        return f"{text(value.__self__)}.{value.__name__}"
    if isinstance(value, FunctionType) and "<" in value.__qualname__:
        # Functions made at run time share a name, and differ in their code or in what they enclose.
        if value.__name__ == "<lambda>" or identity.bound_values(value):
            return f"{name_of(value)}#{identity.digest_of(value)[:8]}"
        return name_of(value)
    if callable(value) and hasattr(value, "__qualname__"):
        return name_of(value)
    if call := identity.scipy_call(value):
        return _call(*call, value) if hasattr(value, "dist") else call[0]
    return f"{type(value).__name__}:{identity.digest_of(value)}"


def _call(name: str, arguments: Sequence[Any], keywords: Mapping[str, Any], value: Any) -> str:
    """``t(3,scale=2)``."""
    listed = ",".join([*map(_json, arguments), *(f"{key}={_json(keywords[key])}" for key in sorted(keywords))])
    return f"{name}({listed if len(listed) <= MAX_ARGUMENTS else identity.digest_of(value)})"


def without_code(spelled: str) -> str:
    """A value's text without the digests of its lambdas and closures, so that editing one counts as changed code."""
    return re.sub(r"(<\w+>[\w.<>]*)#[0-9a-f]{8}", r"\1", spelled)


def text(value: Any) -> str:
    """The value as it stands in a table or a message."""
    value = plain(value)
    if type(value) in (int, float):
        return repr(value)  # As JSON has it, and much quicker.
    return value if isinstance(value, str) else _json(value)


def _json(value: Any) -> str:
    return json.dumps(plain(value), separators=(",", ":"), ensure_ascii=False)


def condition(values: Mapping[str, Any]) -> str:
    """``key=value;key=value``, with the keys sorted. A value that holds a semicolon stands in double quotes."""
    return ";".join(f"{key}={_quoted(text(values[key]))}" for key in sorted(values))


def with_settings(name: str, settings: Mapping[str, Any]) -> str:
    """The name of an estimator at one point of its grid: ``ridge(alpha=0.1)``."""
    return f"{name}({','.join(f'{key}={text(value)}' for key, value in settings.items())})" if settings else name


def _quoted(words: str) -> str:
    return _json(words) if ";" in words or words.startswith('"') else words


def pairs_of(written: str) -> dict[str, str] | None:
    """The keys and values of a condition; or None if the text is no condition."""
    pairs, position = {}, 0
    while written[position:].strip():
        match = _PAIR.match(written, position)
        if match is None:
            return None
        try:
            pairs[match[1]] = json.loads(match[2]) if match[2].startswith('"') else match[2]
        except ValueError:
            return None
        position = match.end()
    return pairs


def name_of(function: Any) -> str:
    """A function's import path: the shortest, so that moving it within its package changes nothing."""
    if isinstance(path := getattr(function, "import_path", None), str):
        return path  # a function in R
    named = function if hasattr(function, "__qualname__") else getattr(function, "func", type(function))
    module = str(getattr(named, "__module__", None))
    name = getattr(named, "__qualname__", type(named).__qualname__)
    while getattr(sys.modules.get(module.rpartition(".")[0]), name, None) is named:
        module = module.rpartition(".")[0]
    return f"{module}.{name}"
