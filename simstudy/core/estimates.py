"""What an estimator returns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import labelled
from .errors import InputError
from .types import Bools, Floats

if TYPE_CHECKING:
    import pandas as pd

NUMBERS = ("estimate", "se", "df", "lower", "upper", "p_value")
_DEFAULTS = np.array([[np.nan, np.nan, np.inf, np.nan, np.nan, np.nan]])
_UNLABELLED = frozenset({float, np.float64, list, np.ndarray})


class Estimates:
    """One method's answers on one data set: a row for each target.

    Parameters
    ----------
    targets
        The names of the parameters estimated or the hypotheses tested.
    estimate, se
        A number for each target, or one for all. Leave `se` out where there is none. Here and below, a pandas
        object goes by its labels.
    df
        Degrees of freedom of a t interval. The default gives a normal interval.
    lower, upper
        The method's own 95% limits. If they are left out, they come from `se` and `df`.
    p_value
        A test's p-value. If it and the limits are left out, that of the Wald test of zero. Limits or a p-value
        that are given as NaN stay missing.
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

    __slots__ = ("covariance", "details", "given", "has_own_limits", "has_own_test", "message", "status", "targets")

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
        self.has_own_limits, self.has_own_test = lower is not None, p_value is not None
        labels: Sequence[Any] = self.targets
        if type(estimate) not in _UNLABELLED and labelled.is_pandas(estimate):
            # Where the targets rename the estimate's labels, the other arguments still go by those labels.
            estimate = labelled.entries("estimate", estimate, labels)
            labels = list(getattr(estimate, "index", labels))
        self.covariance: Floats | None = None
        if covariance is not None:
            if labelled.is_pandas(covariance):
                covariance = labelled.square("covariance", covariance, _matching(covariance, self.targets, labels))
            self.covariance = np.asarray(covariance, dtype=np.float64)
            if se is None:
                se = [math.sqrt(v) if v >= 0 else math.nan for v in self.covariance.diagonal().tolist()]
        self.given: Floats = _DEFAULTS.repeat(size, axis=0)
        for column, value in enumerate((estimate, se, df, lower, upper, p_value)):
            if value is not None:
                if type(value) not in _UNLABELLED and labelled.is_pandas(value):
                    value = labelled.entries(NUMBERS[column], value, _matching(value, self.targets, labels))
                try:
                    self.given[:, column] = value
                except (TypeError, ValueError):
                    raise InputError(
                        f"{NUMBERS[column]} needs one number for each of {list(self.targets)}, not {value!r}"
                    ) from None
        self.status = _for_each("status", status, self.targets)
        self.message = _for_each("message", message, self.targets)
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
    def numbers(self) -> Floats:
        """A row of `NUMBERS` for each target, with Wald's limits and p-value where the method has none of its own."""
        return with_wald(self.given, self.has_own_limits, self.has_own_test)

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
        return self.numbers[:, 3]

    @property
    def upper(self) -> Floats:
        return self.numbers[:, 4]

    @property
    def p_value(self) -> Floats:
        return self.numbers[:, 5]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each target, with the columns of the replicate table."""
        import pandas as pd

        numbers = dict(zip(NUMBERS, self.numbers.T, strict=True))
        return pd.DataFrame({"target": self.targets, **numbers, "status": self.status, "message": self.message})

    def __repr__(self) -> str:
        return self.to_frame().to_string(index=False)


def joined(notes: Iterable[str]) -> str:
    """One message from the notes that are not empty."""
    return "; ".join(filter(None, notes))


def _matching(value: Any, targets: Sequence[str], others: Sequence[Any]) -> Sequence[Any]:
    """The names by which a pandas object goes: the targets if it has them all, or else the estimate's labels."""
    return targets if set(map(str, targets)) <= set(map(str, value.index)) else others


def _for_each(name: str, text: str | Sequence[str], targets: Sequence[str]) -> tuple[str, ...]:
    if isinstance(text, str):
        return (text,) * len(targets)
    text = labelled.entries(name, text, targets)
    if len(text) != len(targets):
        raise InputError(f"{name} needs one text, or one for each of the {len(targets)} targets")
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


def with_wald(given: Floats, own_limits: Bools | bool = False, own_test: Bools | bool = False) -> Floats:
    """Rows of `NUMBERS`, with Wald limits and p-values where the method has no limits or test of its own."""
    from scipy.special import ndtr, stdtr

    rows = given.copy()
    wald = np.isnan(rows[:, 3]) & np.isnan(rows[:, 4]) & (rows[:, 1] >= 0) & np.logical_not(own_limits)
    estimate, se, df, _, _, p_value = rows[wald].T
    with np.errstate(divide="ignore", invalid="ignore"):
        half_width = critical_value(0.95, df) * se
        rows[wald, 3], rows[wald, 4] = estimate - half_width, estimate + half_width
        z = -np.abs(estimate / se)
    tail, finite = ndtr(z), ~np.isposinf(df)
    tail[finite] = stdtr(df[finite], z[finite])
    rows[wald, 5] = np.where(np.isnan(p_value) & ~np.broadcast_to(own_test, wald.shape)[wald], 2 * tail, p_value)
    return rows
