"""What an estimator returns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import labelled
from .errors import InputError
from .results.columns import COLUMNS, NUMBERS, PLACE
from .results.wald import critical_value, with_wald
from .types import Floats

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Estimates", "concatenated", "critical_value", "joined"]

_DEFAULTS = np.array([[COLUMNS[name].default for name in NUMBERS]])
_UNLABELLED = frozenset({float, np.float64, int, list, tuple, np.ndarray})
_FLOATS = frozenset({float, np.float64})
_ESTIMATE, _SE = PLACE["estimate"], PLACE["se"]


class Estimates:
    """One method's answers on one data set: a row for each target.

    Parameters
    ----------
    targets
        The names of the parameters estimated or the hypotheses tested. There may be none, as when nothing is
        selected. One name with an array of estimates gives ``b[0]``, ``b[1]`` and so on.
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
    extra
        Further numbers to store with each row, by name: a count of iterations, say, or limits at another level as
        ``lower80`` and ``upper80``. Each is a number for each target, or one for all.
    details
        Anything else worth handing back, such as the fitted model. A study's score sees it, and it is not stored.

    Examples
    --------
    >>> Estimates(["slope"], estimate=0.5, se=0.1).upper.round(3)
    array([0.696])
    """

    __slots__ = (
        "covariance",
        "details",
        "extra",
        "given",
        "has_own_limits",
        "has_own_test",
        "is_interval_only",
        "message",
        "status",
        "targets",
    )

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
        extra: Mapping[str, ArrayLike] | None = None,
        details: Any = None,
    ) -> None:
        if isinstance(targets, str) and isinstance(estimate, np.ndarray) and estimate.ndim == 1 and len(estimate) > 1:
            targets = labelled.element_names(targets, estimate.shape)
        self.targets = (targets,) if isinstance(targets, str) else tuple(targets)
        size = len(self.targets)
        if size > 1 and len(set(self.targets)) < size:
            raise InputError(f"Estimates needs distinct targets, not {list(self.targets)}")
        if (lower is None) != (upper is None):
            raise InputError("Estimates needs both of lower and upper, or neither")
        self.has_own_limits, self.has_own_test = lower is not None, p_value is not None
        self.is_interval_only = estimate is None and lower is not None
        labels: Sequence[Any] = self.targets
        if estimate is not None and type(estimate) not in _UNLABELLED and labelled.is_pandas(estimate):
            # Where the targets rename the estimate's labels, the other arguments still go by those labels.
            estimate = labelled.entries("estimate", estimate, labels)
            labels = list(getattr(estimate, "index", labels))
        self.covariance: Floats | None = None
        if covariance is not None:
            if type(covariance) not in _UNLABELLED and labelled.is_pandas(covariance):
                covariance = labelled.square("covariance", covariance, _matching(covariance, self.targets, labels))
            self.covariance = np.asarray(covariance, dtype=np.float64)
            if se is None:
                se = [math.sqrt(v) if v >= 0 else math.nan for v in self.covariance.diagonal().tolist()]
        self.given = _defaults(size)
        if estimate is not None:
            self._fill("estimate", estimate, labels)
        if se is not None:
            self._fill("se", se, labels)
        if df is not None:
            self._fill("df", df, labels)
        if lower is not None:
            self._fill("lower", lower, labels)
            self._fill("upper", upper, labels)
        if p_value is not None:
            self._fill("p_value", p_value, labels)
        self.status = _for_each("status", status, self.targets)
        self.message = _for_each("message", message, self.targets)
        self.extra = {name: self._extra(name, value) for name, value in extra.items()} if extra else {}
        self.details: Any = {} if details is None else details

    def _fill(self, name: str, value: Any, labels: Sequence[Any]) -> None:
        if type(value) not in _UNLABELLED and labelled.is_pandas(value):
            value = labelled.entries(name, value, _matching(value, self.targets, labels))
        try:
            self.given[:, PLACE[name]] = value
        except (TypeError, ValueError):
            raise InputError(f"{name} needs one number for each of {list(self.targets)}, not {value!r}") from None

    def _extra(self, name: str, value: Any) -> Floats:
        if not isinstance(name, str) or name in COLUMNS or not name:
            raise InputError(
                f"an extra number cannot be called {name!r}: give it a name that no column of the results has"
            )
        values = np.empty(len(self.targets))
        try:
            values[:] = labelled.entries(name, value, self.targets)
        except (TypeError, ValueError):
            raise InputError(
                f"the extra {name} needs one number for each of {list(self.targets)}, not {value!r:.60}"
            ) from None
        return values

    def take(self, rows: list[int]) -> "Estimates":
        """The given rows alone, without the covariance matrix and the details."""
        taken = Estimates(
            [self.targets[i] for i in rows],
            status=[self.status[i] for i in rows],
            message=[self.message[i] for i in rows],
            extra={name: values[rows] for name, values in self.extra.items()},
        )
        taken.given, taken.has_own_limits, taken.has_own_test = self.given[rows], self.has_own_limits, self.has_own_test
        taken.is_interval_only = self.is_interval_only
        return taken

    @classmethod
    def of(cls, result: object) -> "Estimates":
        """From ``{target: estimate or (estimate, se)}``."""
        if isinstance(result, Estimates):
            return result
        if isinstance(result, Mapping):
            pairs = [v if isinstance(v, tuple | list) else (v, np.nan) for v in result.values()]
            if all(len(pair) == 2 for pair in pairs):
                return cls(list(result), [pair[0] for pair in pairs], [pair[1] for pair in pairs])
        raise InputError(
            f"an estimator must return Estimates(...) or a dict {{target: (estimate, se)}}, not {result!r:.60}"
        )

    @classmethod
    def of_floats(cls, result: dict[str, Any]) -> "Estimates | None":
        """As `of`, for a dict that holds only floats and pairs of them, and so needs no checks. Otherwise None."""
        given = _defaults(len(result))
        for row, value in enumerate(result.values()):
            if type(value) in _FLOATS:
                given[row, _ESTIMATE] = value
            elif type(value) is tuple and len(value) == 2 and type(value[0]) in _FLOATS and type(value[1]) in _FLOATS:
                given[row, _ESTIMATE], given[row, _SE] = value
            else:
                return None
        made = cls.__new__(cls)
        made.targets, made.given, made.covariance = tuple(result), given, None
        made.has_own_limits = made.has_own_test = made.is_interval_only = False
        made.status, made.message = ("ok",) * len(result), ("",) * len(result)
        made.extra, made.details = {}, {}
        return made

    @property
    def numbers(self) -> Floats:
        """A row of `NUMBERS` for each target, with Wald's limits and p-value where the method has none of its own."""
        return with_wald(self.given, self.has_own_limits, self.has_own_test)

    @property
    def estimate(self) -> Floats:
        return self.given[:, PLACE["estimate"]]

    @property
    def se(self) -> Floats:
        return self.given[:, PLACE["se"]]

    @property
    def df(self) -> Floats:
        return self.given[:, PLACE["df"]]

    @property
    def lower(self) -> Floats:
        return self.numbers[:, PLACE["lower"]]

    @property
    def upper(self) -> Floats:
        return self.numbers[:, PLACE["upper"]]

    @property
    def p_value(self) -> Floats:
        return self.numbers[:, PLACE["p_value"]]

    def to_frame(self) -> "pd.DataFrame":
        """The estimates as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each target, with the columns of the replicate table and any extra numbers.
        """
        import pandas as pd

        numbers = dict(zip(NUMBERS, self.numbers.T, strict=True))
        texts = {"status": self.status, "message": self.message}
        return pd.DataFrame({"target": self.targets, **numbers, **texts, **self.extra})

    def __repr__(self) -> str:
        return self.to_frame().to_string(index=False)


def concatenated(parts: Sequence[Estimates], details: Any = None) -> Estimates:
    """The rows of several results in one. Each keeps its own kind of limits and test."""
    names = dict.fromkeys(name for part in parts for name in part.extra)
    whole = Estimates(
        [target for part in parts for target in part.targets],
        status=[status for part in parts for status in part.status],
        message=[message for part in parts for message in part.message],
        extra={name: np.concatenate([part.extra.get(name, part.se * np.nan) for part in parts]) for name in names},
        details=details,
    )
    whole.given = np.concatenate([part.numbers for part in parts])
    whole.has_own_limits = whole.has_own_test = True
    whole.is_interval_only = any(part.is_interval_only for part in parts)
    return whole


def joined(notes: Iterable[str]) -> str:
    """One message from the notes that are not empty."""
    return "; ".join(filter(None, notes))


def _defaults(rows: int) -> Floats:
    return _DEFAULTS.copy() if rows == 1 else _DEFAULTS.repeat(rows, axis=0)


def _matching(value: Any, targets: Sequence[str], others: Sequence[Any]) -> Sequence[Any]:
    """The names by which a pandas object goes: the targets if it has them all, or else the estimate's labels."""
    return targets if set(map(str, targets)) <= set(map(str, value.index)) else others


def _for_each(name: str, text: str | Sequence[str], targets: Sequence[str]) -> tuple[str, ...]:
    if isinstance(text, str):
        return (text,) * len(targets)
    if type(text) not in _UNLABELLED:
        text = labelled.entries(name, text, targets)
    if len(text) != len(targets):
        raise InputError(f"{name} needs one text, or one for each of the {len(targets)} targets")
    return tuple(text)
