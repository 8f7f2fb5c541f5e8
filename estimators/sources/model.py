"""The measurement model of one group: its data, which coefficients are free, and whether the data suffice.

`regressions` describes the layout of the rows and of `theta`.
"""

from dataclasses import dataclass, replace

import numpy as np

from simstudy.core import FitError, InputError
from simstudy.core.types import Bools, Floats, Ints
from simstudy.data.sources import GROUPS, ByGroup, ExposureSources, by_group

from ..numerics.linalg import cholesky
from .regressions import FINISHED, T, X, Y, Z
from .steps import ALL_SEEN, SEEN_X, SEEN_Y, SEEN_Z

FLAGS = {Z: SEEN_Z, X: SEEN_X, Y: SEEN_Y}
# Records needed beyond one for each covariate: the four columns' sums of products must have rank to spare.
FEWEST_RECORDS = 5
# Sums of products keep enough digits while T's mean is within this many of its SDs of zero.
MAX_OFFSET = 1000
NOT_IDENTIFIED = "the paper's model is not identified, so this answer depends on its start; use bayes_anchored"


@dataclass(frozen=True)
class Group:
    """The cases or the controls. `rows` holds 0 for whatever is unobserved.

    `known` is a `theta` that holds the known coefficients and zeros, and `anchor` is X, Y or None.
    """

    name: str
    labels: tuple[str, ...]
    rows: Floats
    starts: Ints
    slots: Ints
    known: Floats
    anchor: int | None
    kappa2: float

    @property
    def q(self) -> int:
        return len(self.labels) - 4

    @property
    def free(self) -> int:
        """The number of unknown coefficients in the two reports' regressions."""
        return int(self.slots.max()) + 1

    @property
    def counts(self) -> Ints:
        """The number of subjects with each pattern."""
        return np.diff(self.starts)

    def has(self, source: int) -> Bools:
        return np.repeat(np.arange(ALL_SEEN + 1) & FLAGS[source] > 0, self.counts)

    def observed(self, pattern: int) -> list[int]:
        """The columns of the sources seen in a pattern."""
        return [self.q + source for source, flag in FLAGS.items() if pattern & flag]

    def divisors(self, *, residual: bool) -> Floats:
        """The number of values in the regressions of z, T and the reports; or their residual df."""
        n, reports = len(self.rows), self.has(X).sum() + self.has(Y).sum()
        fitted = np.array([self.q, self.q + 1, self.free])
        return np.asarray([n, n, reports] - residual * fitted, dtype=np.float64)

    def start(self, *, scale: float = 1.0, error_share: float = 0.5) -> Floats:
        """A crude `theta` that splits one report's variance between T and error.

        That report is the anchor. Without one it is y, and both reports start as unbiased for T / `scale`.
        """
        q, theta, source = self.q, self.known.copy(), self.anchor or Y
        if self.anchor is None:
            theta[X:, q + T] = 1 / scale
        z, rows = self.rows[self.has(Z), q + Z], self.rows[self.has(source)]
        report, slope = rows[:, q + source] - rows[:, :q] @ theta[source, :q], theta[source, q + T]
        theta[Z, 0], theta[Z, q + Z] = z.mean(), z.var()
        theta[T, 0], theta[T, q + T] = report.mean() / slope, (1 - error_share) * report.var() / slope**2
        theta[X, q + X] = error_share * report.var() / (self.kappa2 if self.anchor == Y else 1)
        theta[Y, q + Y] = self.kappa2 * theta[X, q + X]
        return theta

    def parameters(self, theta: Floats) -> dict[str, Floats]:
        """The free parameters by name, such as ``cases: z ~ age``, from one `theta` or a stack of them."""
        q, named = self.q, {}
        for j in (Z, T, X, Y):
            for a in range(q + j):
                if j < X or self.slots[j - X, a] >= 0:
                    named[f"{self.name}: {self.labels[q + j]} ~ {self.labels[a]}"] = theta[..., j, a]
            if j != Y:
                named[f"{self.name}: residual variance of {self.labels[q + j]}"] = theta[..., j, q + j]
        return named

    def check(self, outcome: int) -> None:
        """Name the failure, if any, that a run of cycles returned."""
        if outcome != FINISHED:
            raise FitError(
                f"in the {self.name}, the residual variance of {self.labels[self.q + outcome]} fell to zero",
                "zero_variance",
            )

    def require(self, chosen: Bools, what: str, columns: list[int]) -> None:
        """Refuse unless the chosen records, those that have `what`, are enough and span these columns."""
        found, needed = int(chosen.sum()), self.q - 1 + FEWEST_RECORDS
        if found < needed:
            raise FitError(
                f"too few complete records: {found} of the {self.name} have {what}, and {needed} are needed",
                "too_few",
            )
        values = self.rows[chosen][:, columns]
        if (at := cholesky(values.T @ values)) >= 0:
            earlier = ", ".join(self.labels[column] for column in columns[1:at])
            fault = f"collinear with {earlier}" if earlier and np.ptp(values[:, at]) > 0 else "constant"
            raise FitError(f"{self.labels[columns[at]]} is {fault} among the {self.name} who have {what}", "singular")


def arranged(data: ExposureSources, kappa: ByGroup | None = None) -> ExposureSources:
    """Controls and then cases, by pattern. Order and set numbers come from the values alone, so that a
    shuffled file meets the same random numbers."""
    data = data.take(np.lexsort((*data.w.T, *data.values.T, _patterns(data), data.case)))
    if data.sets is not None:
        _, first, index = np.unique(data.sets, return_index=True, return_inverse=True)
        data = replace(data, sets=first.argsort().argsort()[index])
    return data if kappa is None else replace(data, kappa=by_group("kappa", kappa, above=0))


def groups(data: ExposureSources, *, anchored: bool, common_bias: bool = True) -> list[Group]:
    """The two groups of `arranged` data.

    With `common_bias` the reports share their intercept and covariate effects, as in the paper.
    """
    n, q = len(data.case), data.w.shape[1] + 1
    slots, known, anchor = np.full((2, q + 4), -1), np.zeros((2, 4, q + 4)), None
    if not anchored:
        slots[:, :q], slots[:, q + T] = np.arange(q), (q, q + 1)
    elif data.anchor is None:
        raise InputError(
            "an anchor is needed: what is known of one report's bias, which the data cannot supply. "
            "Anchor('y') declares y unbiased in cases and controls"
        )
    else:
        columns, coefficients = [*range(q), q + T], data.anchor.coefficients(data.w_names)
        anchor, other = (X, Y) if data.anchor.source == "x" else (Y, X)
        known[:, anchor, columns] = coefficients
        if common_bias:
            known[:, other, :q], slots[other - X, q + T] = coefficients[:, :q], 0
        else:
            slots[other - X, columns] = np.arange(q + 1)
    x, y, z = np.nan_to_num(data.values).T
    rows, patterns = np.column_stack([np.ones(n), data.w, z, np.zeros(n), x, y]), _patterns(data)
    labels = ("1", *data.w_names, data.sources[2], "T", *data.sources[:2])
    result = []
    for d, name in enumerate(GROUPS):
        starts = np.searchsorted(patterns[data.case == d], np.arange(ALL_SEEN + 2))
        result.append(Group(name, labels, rows[data.case == d], starts, slots, known[d], anchor, data.kappa[d] ** 2))
        _require_overlap(result[-1], known_bias=anchored and common_bias)
        start = result[-1].start(error_share=0)
        if start[T, 0] ** 2 > MAX_OFFSET**2 * start[T, q + T]:
            raise InputError(
                f"in the {name}, the exposure's mean is over {MAX_OFFSET} times its SD, too many for accurate "
                "arithmetic: measure it from a nearer origin"
            )
    return result


def _patterns(data: ExposureSources) -> Ints:
    return np.asarray(~np.isnan(data.values) @ np.array([SEEN_X, SEEN_Y, SEEN_Z]), dtype=np.int64)


def _require_overlap(group: Group, *, known_bias: bool) -> None:
    """Only subjects with both reports tell error from true variation, and only those with a report relate z to T."""
    q, w = group.q, list(range(group.q))
    z, _, x, y = group.labels[q:]
    group.require(group.has(X) & group.has(Y), f"both {x} and {y}", [*([0] if known_bias else w), q + X, q + Y])
    group.require(group.has(Z) & (group.has(X) | group.has(Y)), f"{z} and either {x} or {y}", [*w, q + Z])
