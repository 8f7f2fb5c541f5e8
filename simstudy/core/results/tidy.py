"""The one form into which every library's result is read."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import labelled
from ..errors import InputError
from ..estimates import joined

NOT_CONVERGED = "the fit did not converge"
USUAL_LINE = 'return {"target": {"estimate": ..., "se": ..., "df": ...}}, or with "lower", "upper" or "p_value"'


class Tidy(NamedTuple):
    """A result by columns, under the names of the arguments of `Estimates`.

    Attributes
    ----------
    targets
        The rows' names, or None for a result that has none.
    is_provisional
        Whether the names were made up, so that the name of a true value of the same size is preferred.
    notes
        What the user should be told, once, about how the result was read.
    """

    targets: Sequence[str] | None
    columns: dict[str, Any]
    extra: dict[str, Any]
    is_provisional: bool = False
    notes: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        leading = next(self.columns[name] for name in ("estimate", "p_value", "lower") if name in self.columns)
        return tuple(np.shape(leading))

    def with_note(self, note: str) -> "Tidy":
        return self._replace(notes=(*self.notes, note))

    def without_limits(self, reason: str) -> "Tidy":
        """Keep Wald's limits and p-value from being made, and say why."""
        return self._replace(columns=self.columns | {"lower": np.nan, "upper": np.nan}).with_note(reason)

    def with_convergence(self, has_converged: Any) -> "Tidy":
        """`has_converged` is one flag, or one for each row."""
        if np.all(has_converged):
            return self
        flags, before = np.broadcast_arrays(has_converged, np.asarray(self.columns.get("message", "")))
        pairs = zip(flags.ravel(), before.ravel().tolist(), strict=True)
        messages = [joined([message, "" if flag else NOT_CONVERGED]) for flag, message in pairs]
        return self._replace(columns=self.columns | {"message": messages if flags.ndim else messages[0]})

    def with_limits(self, lower: Any, upper: Any, level: float | None = 0.95) -> "Tidy":
        """Add an interval. The stored limits are at 95%, so those at another level become extra numbers.

        The level is None for an object that does not record the level that it was asked for.
        """
        if level is not None and round(level, 10) != 0.95:
            digits = labelled.digits_of(level)
            return self._replace(extra=self.extra | {f"lower{digits}": lower, f"upper{digits}": upper})
        own = self._replace(columns=self.columns | {"lower": lower, "upper": upper})
        return own if level else own.with_note("its interval does not state its level, which is taken to be 95%")


def refusal(kind: str, line: str = USUAL_LINE) -> InputError:
    """The error for a result that is not understood, with what to write instead."""
    return InputError(f"simstudy does not read {kind}. Instead, {line}")


def class_names(value: Any, library: str) -> frozenset[str]:
    """The names of those of a value's classes that a library defines. No library has to be imported for this."""
    kind: type = type(value)
    return _class_names(kind, library)


@lru_cache(maxsize=1024)
def _class_names(kind: type, library: str) -> frozenset[str]:
    return frozenset(own.__name__ for own in kind.__mro__ if f"{own.__module__}.".startswith(f"{library}."))
