"""What an estimator returns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .types import Floats

if TYPE_CHECKING:
    import pandas as pd

NUMBERS = ("estimate", "se", "df", "lower", "upper", "p_value")
_DEFAULTS = np.array([[np.nan, np.nan, np.inf, np.nan, np.nan, np.nan]])


class Estimates:
    """One method's answers on one data set: a row for each target.

    Parameters
    ----------
    targets
        The names of the parameters estimated or the hypotheses tested.
    estimate, se
        A number for each target, or one for all. Leave `se` out where there is none.
    df
        Degrees of freedom of a t interval. The default gives a normal interval.
    lower, upper
        The method's own 95% limits. By default they come from `se` and `df`.
    p_value
        A test's p-value. By default, unless the limits are the method's own, the Wald test of zero.
    covariance
        The covariance matrix of the estimates. It supplies `se` when that is left out.
    status, message
        For each target, or one for all. Use a `status` other than ``ok`` when only some targets
        fail; when all do, raise `FitError`.
    details
        Anything else worth handing back, such as diagnostics. A study does not store it.

    Examples
    --------
    >>> Estimates(["slope"], estimate=0.5, se=0.1).upper.round(3)
    array([0.696])
    """

    __slots__ = ("covariance", "details", "given", "message", "status", "targets")

    def __init__(
        self,
        targets: str | Sequence[str],
        estimate: ArrayLike | None = None,
        se: ArrayLike | None = None,
        *,
        df: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        p_value: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        status: str | Sequence[str] = "ok",
        message: str | Sequence[str] = "",
        details: Mapping[str, Any] | None = None,
    ) -> None:
        self.targets = (targets,) if isinstance(targets, str) else tuple(targets)
        size = len(self.targets)
        if size == 0 or len(set(self.targets)) < size:
            raise InputError(f"Estimates needs one or more distinct targets, not {list(self.targets)}")
        if (lower is None) != (upper is None):
            raise InputError("Estimates needs both of lower and upper, or neither")
        self.covariance: Floats | None = None if covariance is None else np.asarray(covariance, dtype=np.float64)
        if se is None and self.covariance is not None:
            se = [math.sqrt(v) if v >= 0 else math.nan for v in self.covariance.diagonal().tolist()]
        self.given: Floats = _DEFAULTS.repeat(size, axis=0)
        for column, value in enumerate((estimate, se, df, lower, upper, p_value)):
            if value is not None:
                try:
                    self.given[:, column] = value
                except (TypeError, ValueError):
                    raise InputError(
                        f"{NUMBERS[column]} needs one number for each of {list(self.targets)}, not {value!r}"
                    ) from None
        self.status = _for_each("status", status, size)
        self.message = _for_each("message", message, size)
        self.details: Mapping[str, Any] = details or {}

    @classmethod
    def of(cls, result: object) -> "Estimates":
        """Accept an estimator's return value: `Estimates`, or ``{target: estimate or (estimate, se)}``."""
        if isinstance(result, Estimates):
            return result
        if isinstance(result, Mapping):
            pairs = [v if isinstance(v, tuple | list) else (v, np.nan) for v in result.values()]
            if all(len(pair) == 2 for pair in pairs):
                return cls(list(result), [pair[0] for pair in pairs], [pair[1] for pair in pairs])
        raise InputError(
            f"an estimator must return Estimates(...) or a dict {{target: (estimate, se)}}, not {result!r:.60}"
        )

    @property
    def estimate(self) -> Floats:
        return self.given[:, 0]

    @property
    def se(self) -> Floats:
        return self.given[:, 1]

    @property
    def df(self) -> Floats:
        return self.given[:, 2]

    @property
    def lower(self) -> Floats:
        return with_wald(self.given)[:, 3]

    @property
    def upper(self) -> Floats:
        return with_wald(self.given)[:, 4]

    @property
    def p_value(self) -> Floats:
        return with_wald(self.given)[:, 5]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each target, with the columns of the replicate table."""
        import pandas as pd

        numbers = dict(zip(NUMBERS, with_wald(self.given).T, strict=True))
        return pd.DataFrame({"target": self.targets, **numbers, "status": self.status, "message": self.message})

    def __repr__(self) -> str:
        return self.to_frame().to_string(index=False)


def joined(notes: Iterable[str]) -> str:
    """One message from the notes that are not empty."""
    return "; ".join(filter(None, notes))


def _for_each(name: str, text: str | Sequence[str], size: int) -> tuple[str, ...]:
    if isinstance(text, str):
        return (text,) * size
    if len(text) != size:
        raise InputError(f"{name} needs one text, or one for each of the {size} targets")
    return tuple(text)


def critical_value(level: float, df: Floats) -> Floats:
    """The multiplier of the standard error in a two-sided interval."""
    from scipy.special import ndtri, stdtrit

    value = np.full(df.shape, ndtri((1 + level) / 2))
    finite = ~np.isposinf(df)
    if finite.any():
        distinct, index = np.unique(df[finite], return_inverse=True)
        value[finite] = stdtrit(distinct, (1 + level) / 2)[index]
    return value


def with_wald(given: Floats) -> Floats:
    """Rows of `NUMBERS`, with Wald limits and p-values where the method gave no limits of its own."""
    from scipy.special import ndtr, stdtr

    rows = given.copy()
    wald = np.isnan(rows[:, 3]) & np.isnan(rows[:, 4]) & (rows[:, 1] >= 0)
    estimate, se, df, _, _, p_value = rows[wald].T
    with np.errstate(divide="ignore", invalid="ignore"):
        half_width = critical_value(0.95, df) * se
        rows[wald, 3], rows[wald, 4] = estimate - half_width, estimate + half_width
        z = -np.abs(estimate / se)
    tail, finite = ndtr(z), ~np.isposinf(df)
    tail[finite] = stdtr(df[finite], z[finite])
    rows[wald, 5] = np.where(np.isnan(p_value), 2 * tail, p_value)
    return rows
