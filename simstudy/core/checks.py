"""Checks on parameters and settings. Each returns the clean value or raises `InputError` naming it."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, unknown
from .types import Bools, Floats

_WHOLE = (int, np.integer)


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """A finite number within the given bounds."""
    if type(value) is float or (isinstance(value, int | float | Real) and not isinstance(value, bool)):
        x = float(value)
        if (
            math.isfinite(x)
            and (above is None or x > above)
            and (at_least is None or x >= at_least)
            and (below is None or x < below)
            and (at_most is None or x <= at_most)
        ):
            return x
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    wanted = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
    raise InputError(f"{name} must be a number{' ' if wanted else ''}{wanted}, not {value!r}")


def count(name: str, value: object, *, at_least: int = 1, at_most: int | None = None) -> int:
    """A whole number within the given bounds; ``1e4`` counts as one."""
    if (isinstance(value, _WHOLE) and not isinstance(value, bool)) or (isinstance(value, float) and value.is_integer()):
        n = int(value)
        if n >= at_least and (at_most is None or n <= at_most):
            return n
    wanted = f"of at least {at_least:,}" if at_most is None else f"from {at_least:,} to {at_most:,}"
    raise InputError(f"{name} must be a whole number {wanted}, not {value!r}")


def flag(name: str, value: object) -> bool:
    """True or false, and nothing that merely looks like it."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def choice(name: str, value: object, allowed: Sequence[str]) -> str:
    """One of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        raise unknown(name, value, allowed)
    return value


def array(name: str, value: ArrayLike, shape: tuple[int | None, ...] | None, *, missing: bool = False) -> Floats:
    """A contiguous copy holding finite numbers and, with `missing`, NaN. `None` allows any length, or any shape."""
    try:
        result = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        form = "with NaN where one is missing" if missing else "in rows of equal length"
        raise InputError(f"{name} must hold numbers only, {form}") from None
    if shape is not None and (
        result.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, result.shape, strict=True))
    ):
        wanted = " x ".join("n" if n is None else str(n) for n in shape)
        found = " x ".join(map(str, result.shape)) or "a single number"
        raise InputError(f"{name} must have size {wanted}, not {found}")
    if missing and np.isinf(result).any():
        raise InputError(f"{name} holds an infinite value, such as the log of 0")
    if not (missing or np.isfinite(result).all()):
        raise InputError(f"{name} holds a missing or infinite value")
    return result


def case(value: ArrayLike, rows: int | None) -> Bools:
    """True for a case and false for a control, from 1 and 0."""
    outcome = array("case", value, (rows,))
    if not ((outcome == 0) | (outcome == 1)).all():
        raise InputError("case must be 1 for a case and 0 for a control")
    return np.asarray(outcome == 1)


def one_or_each(name: str, value: Any, size: int, of_what: str) -> Floats:
    """One number for all, or one for each of `size` groups."""
    if np.ndim(np.asarray(value, dtype=object)) == 0:
        return np.full(size, number(name, value))
    return array(f"{name}, given for {of_what},", value, (size,))


def mapping(name: str, value: Any, example: str = "{name: value}") -> dict[str, Any]:
    """Names with their values, as in a dict or a DataFrame. None stands for none."""
    if value is not None and not (hasattr(value, "items") and all(isinstance(key, str) for key, _ in value.items())):
        raise InputError(f"{name} must hold names with values, as in {example}, not {value!r:.80}")
    return {} if value is None else dict(value.items())


def covariance(name: str, value: ArrayLike, size: int, *, singular: bool = False) -> Floats:
    """A symmetric positive definite matrix; with `singular`, positive semi-definite."""
    matrix = array(name, value, (size, size))
    sd = np.sqrt(np.abs(matrix.diagonal()))
    scale = np.where(sd > 0, sd, 1.0)
    scaled = matrix / scale / scale[:, None]
    if np.abs(scaled - scaled.T).max(initial=0) > 1e-9:
        raise InputError(f"{name} is not symmetric")
    if np.linalg.eigvalsh(scaled).min(initial=1) < (-1e-10 if singular else 1e-10):
        kind = "semi-definite" if singular else "definite"
        raise InputError(f"{name} is not positive {kind}: no variables can have these covariances")
    return matrix


def generator(purpose: str, rng: object) -> np.random.Generator:
    """The random numbers that `purpose` cannot do without."""
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"{purpose} needs rng, such as numpy.random.default_rng(1)")
    return rng
