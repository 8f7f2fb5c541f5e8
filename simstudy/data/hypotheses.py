"""Hypotheses Q(beta) = 0 about named coefficients."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core.errors import FitError, InputError, unknown
from simstudy.core.types import Floats

from . import equations

# Elimination takes an entry for zero when this little of it is left.
CANCELLED = 1e-8
# Of a central difference, relative to the coefficient.
STEP = 1e-5


class Restriction(NamedTuple):
    """Independent linear equations, ``matrix @ (beta - origin) = 0``.

    Their solutions are ``origin + basis @ beta[free]``.
    """

    matrix: Floats
    origin: Floats
    basis: Floats
    free: tuple[int, ...]

    @classmethod
    def solve(cls, rows: Floats) -> "Restriction":
        """From rows of coefficients and a constant, each summing to zero. Redundant rows drop out."""
        rows, size = rows.copy(), rows.shape[1] - 1
        pivots: dict[int, int] = {}
        for i, row in enumerate(rows):
            if row[:-1].any():
                pivots[i] = column = int(np.abs(row[:-1]).argmax())
                row /= row[column]
                others = np.arange(len(rows)) != i
                left = rows[others] - np.outer(rows[others, column], row)
                rows[others] = np.where(np.abs(left) > CANCELLED * np.abs(rows[others]), left, 0.0)
            elif row[-1]:
                raise InputError("no coefficients can satisfy it")
        rows, fixed = rows[list(pivots)], list(pivots.values())
        free = [j for j in range(size) if j not in fixed]
        origin, basis = np.zeros(size), np.eye(size)[:, free]
        origin[fixed], basis[fixed] = -rows[:, -1], -rows[:, free]
        return cls(np.ascontiguousarray(rows[:, :-1]), origin, np.ascontiguousarray(basis), tuple(free))

    @classmethod
    def none(cls, size: int) -> "Restriction":
        """Leaves all `size` coefficients free."""
        return cls(np.empty((0, size)), np.zeros(size), np.eye(size), tuple(range(size)))

    def holding(self, column: int, value: float) -> "Restriction":
        """These equations, and one more that fixes a coefficient."""
        matrix = np.vstack([self.matrix, np.eye(1, len(self.origin), column)])
        return self.solve(np.column_stack([matrix, -np.append(self.matrix @ self.origin, value)]))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Q(beta) = 0, under the `label` that names its row of results. Make one with `parse` or `from_function`.

    Attributes
    ----------
    label
        The name of the hypothesis's row of results. By default its text, or the function's name.
    names
        The covariates' names, in the order of their coefficients.
    q
        Takes the coefficients in the order of `names`, and returns what the hypothesis sets to zero.
    restriction
        The same equations in matrix form, if they are linear.
    """

    label: str
    names: tuple[str, ...]
    q: Callable[[Floats], Floats]
    restriction: Restriction | None = None

    def __deepcopy__(self, memo: object) -> "Hypothesis":
        """Nothing alters a hypothesis, so the copies of a data set share it."""
        return self

    @classmethod
    def parse(cls, text: str, names: Sequence[str], label: str | None = None) -> "Hypothesis":
        """From equations in which a covariate's name stands for its coefficient.

        Commas separate equations. They may use numbers, ``+ - * / ^``, brackets, ``log``, ``exp`` and
        ``sqrt``. A name may stand between backticks.

        Parameters
        ----------
        text
            The equations.
        names
            The covariates' names, in the order of their coefficients.
        label
            The name of the hypothesis's row of results. By default its text, or the function's name.

        Returns
        -------
        Hypothesis
            The hypothesis.

        Examples
        --------
        >>> len(Hypothesis.parse("fibre = age, smoker = log(2)", ["fibre", "age", "smoker"]).restriction.matrix)
        2
        """
        return _parsed(text, tuple(names), text.strip() if label is None else label)

    @classmethod
    def from_function(
        cls, function: Callable[[Mapping[str, float]], ArrayLike], names: Sequence[str], label: str | None = None
    ) -> "Hypothesis":
        """From a smooth function of ``{name: coefficient}`` that gives one number, or several, to be zero.

        Parameters
        ----------
        function
            Takes the coefficients by name, and returns what the hypothesis sets to zero.
        names
            The covariates' names, in the order of their coefficients.
        label
            The name of the hypothesis's row of results. By default its text, or the function's name.

        Returns
        -------
        Hypothesis
            The hypothesis.
        """
        names = tuple(names)

        def q(beta: Floats) -> Floats:
            result = function(_Coefficients(zip(names, beta, strict=True)))
            if (values := np.ravel(result)).dtype.kind not in "fiu" or not len(values):
                raise InputError(f"a hypothesis function must return the numbers that are to be zero, not {result!r}")
            return values.astype(np.float64)

        return cls(label or getattr(function, "__name__", "hypothesis").strip("<>"), names, q)

    def tangent(self, beta: Floats, scale: Floats) -> Restriction:
        """The linear hypothesis that matches this one at `beta`. `scale` gives each coefficient's rough size."""
        steps = np.diag(STEP * np.maximum(np.abs(beta), scale / 100))
        try:
            with np.errstate(all="ignore"):
                jacobian = np.column_stack([(self.q(beta + h) - self.q(beta - h)) / (2 * h.sum()) for h in steps])
                rows = np.column_stack([jacobian, self.q(beta) - jacobian @ beta])
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            rows = np.full((1, 1), np.nan)
        where = ", ".join(f"{name} = {b:.4g}" for name, b in zip(self.names, beta, strict=True))
        if not np.isfinite(rows).all():
            raise FitError(f"the hypothesis is undefined at {where}: write it without logs or ratios", "undefined")
        without_constants = np.column_stack([rows[:, :-1], np.zeros(len(rows))])
        if len(Restriction.solve(without_constants).matrix) < len(rows):
            raise FitError(f"the hypothesis has a flat or redundant equation at {where}", "singular")
        return Restriction.solve(rows)


Stated = str | Hypothesis | Callable[[Mapping[str, float]], ArrayLike]
Hypotheses = Stated | Sequence[Stated] | Mapping[str, Stated]


def read(stated: Hypotheses, names: tuple[str, ...]) -> tuple[Hypothesis, ...]:
    """One hypothesis, a list of them, or ``{label: hypothesis}``; each as text, a function or a `Hypothesis`."""
    if isinstance(stated, Mapping):
        found = [_one(item, names, str(label)) for label, item in stated.items()]
    else:
        found = [_one(item, names, None) for item in (stated if isinstance(stated, list | tuple) else [stated])]
    labels = [hypothesis.label for hypothesis in found]
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"hypotheses needs one or more distinct labels, not {labels}: give {{label: hypothesis}}")
    return tuple(found)


def _one(stated: Any, names: tuple[str, ...], label: str | None) -> Hypothesis:
    if isinstance(stated, str):
        return Hypothesis.parse(stated, names, label)
    if isinstance(stated, Hypothesis):
        if stated.names != names:
            raise InputError(f"the hypothesis '{stated.label}' is about {list(stated.names)}, not {list(names)}")
        return Hypothesis(label or stated.label, names, stated.q, stated.restriction)
    if callable(stated):
        return Hypothesis.from_function(stated, names, label)
    raise InputError(f"a hypothesis must be a function, or text {equations.EXAMPLE}, not {stated!r}")


@lru_cache(maxsize=256)
def _parsed(text: str, names: tuple[str, ...], label: str) -> Hypothesis:
    terms = equations.parse(text, names)
    restriction = None
    if not any(map(callable, terms)):
        try:
            restriction = Restriction.solve(np.array(terms))
        except InputError as error:
            raise InputError(f"the hypothesis {text!r} contradicts itself: {error}") from None
        if not len(restriction.matrix):
            raise InputError(f"the hypothesis {text!r} is always true, so there is nothing to test")
    return Hypothesis(label, names, lambda beta: np.array([equations.value(t, beta) for t in terms]), restriction)


class _Coefficients(dict[str, float]):
    def __missing__(self, name: str) -> float:
        raise unknown("covariate", name, self)
