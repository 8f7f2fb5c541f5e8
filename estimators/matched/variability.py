"""Variance components of a variability study, for the error model of McShane et al. (2001), equation 2.

A vial's reading is its person's true value plus an occasion effect, a batch effect and a within-batch
error. Only the occasion effects are correlated between markers. The fit is REML with the true values as
fixed effects, so it assumes nothing about their distribution. On contrasts within people the covariance
is a block for each person plus a term of low rank for the batches, and is inverted in that form.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import FitError, InputError
from simstudy.core.types import Floats, Ints

from .error_variances import ErrorCovariance

MAX_ENTRIES = 50_000_000
# Of a standard error: how far from the maximum the search may stop.
SETTLED = 1e-3


class Components(NamedTuple):
    """`error` is `occasion` plus the diagonal of `within`, which is what matters when a set shares a batch.

    `within` is NaN for a marker that has one vial an occasion: `occasion` then includes it. `batch` is NaN
    where no person's vials are in different batches.
    """

    occasion: Floats
    within: Floats
    batch: Floats
    error: ErrorCovariance


def variance_components(
    readings: Floats, names: Sequence[str], person: ArrayLike, occasion: ArrayLike, batches: ArrayLike | None = None
) -> Components:
    """Fit `readings`, a row for each vial and a column for each marker, with NaN where one is missing.

    Occasions are nested in people.

    Parameters
    ----------
    readings
        The readings, with NaN where one is missing.
    names
        The markers' names.
    person
        The person who gave each vial.
    occasion
        The occasion of each vial, within its person.
    batches
        The assay batch of each reading, in the shape of `readings`.

    Returns
    -------
    Components
        The occasion, within-batch and batch components, and the error covariance that they imply.

    References
    ----------
    McShane et al. (2001), section 3.
    """
    vial, marker = np.nonzero(~np.isnan(readings))
    p = len(names)
    who = _numbered(np.asarray(person)[vial])
    when = _numbered(who, np.asarray(occasion)[vial])
    batch = _numbered(marker, np.zeros(len(vial)) if batches is None else np.asarray(batches)[vial, marker])
    own = _numbered(who, marker)
    y = readings[vial, marker]
    y = y - (np.bincount(own, y) / np.bincount(own))[own]

    def splits(outer: Ints, inner: Ints, m: int) -> bool:
        return len(set(zip(outer[marker == m], inner[marker == m], strict=True))) > len(set(outer[marker == m]))

    repeated = [m for m in range(p) if splits(when, vial, m)]
    batched = [m for m in range(p) if splits(who, batch, m)]
    for m, name in enumerate(names):
        if not splits(who, when, m):
            raise FitError(f"nobody in the variability study has {name} from two occasions", "too_few")
        if not splits(when if m in repeated else who, _numbered(y), m):
            raise FitError(f"the repeated readings of {name} in the variability study never differ", "singular")
    unit = np.sqrt(np.bincount(marker, y**2) / np.bincount(marker))
    model = _Model(y / unit[marker], marker, who, when, batch, p, repeated, batched)
    theta, information = model.maximise()

    i, j = np.tril_indices(p)
    scale = np.concatenate([unit[i] * unit[j], unit[repeated] ** 2, unit[batched] ** 2])
    theta, covariance = theta * scale, np.linalg.inv(information) * np.outer(scale, scale)
    between, within, across = np.zeros((p, p)), np.full(p, np.nan), np.full(p, np.nan)
    between[i, j] = between[j, i] = theta[: len(i)]
    within[repeated], across[batched] = np.split(theta[len(i) :], [len(repeated)])
    total = np.eye(len(i), len(theta))
    total[np.flatnonzero(i == j)[repeated], len(i) + np.arange(len(repeated))] = 1
    error = ErrorCovariance(between + np.diag(np.nan_to_num(within)), total @ covariance @ total.T)
    return Components(between, within, across, error)


def _numbered(*labels: ArrayLike) -> Ints:
    """A number from 0 for each distinct combination of the labels."""
    codes = np.column_stack([np.unique(np.asarray(label), return_inverse=True)[1] for label in labels])
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel().astype(np.int64)


class _Model:
    """The parameters are the occasion covariance's lower triangle, the within-batch variances and the batch ones."""

    def __init__(
        self,
        y: Floats,
        marker: Ints,
        who: Ints,
        when: Ints,
        batch: Ints,
        p: int,
        repeated: list[int],
        batched: list[int],
    ) -> None:
        from scipy.linalg import null_space

        self.p, self.triangle = p, np.tril_indices(p)
        self.blocked = len(self.triangle[0]) + len(repeated)
        batches, first = np.unique(batch[np.isin(marker, batched)], return_index=True)
        self.of_batch = (marker[np.isin(marker, batched)][first, None] == np.array(batched)).astype(np.float64)
        if len(y) * len(batches) + self.blocked * (np.bincount(who) ** 2).sum() > MAX_ENTRIES:
            raise InputError("the variability study has too many batches, or too many readings of one person")
        by_size: dict[int, list[tuple[Floats, Floats, Floats]]] = {}
        for rows in np.split(np.argsort(who, kind="stable"), np.cumsum(np.bincount(who))[:-1]):
            of = marker[rows] == np.arange(p)[:, None]
            contrasts = null_space(of.astype(np.float64)).T
            same = when[rows] == when[rows, None]
            parts = [
                same & (np.outer(of[a], of[b]) | np.outer(of[b], of[a])) for a, b in zip(*self.triangle, strict=True)
            ]
            parts += [np.diag(of[m]) for m in repeated]
            person = (
                contrasts @ y[rows],
                contrasts @ np.array(parts) @ contrasts.T,
                contrasts @ (batch[rows, None] == batches),
            )
            if len(contrasts):
                by_size.setdefault(len(contrasts), []).append(person)
        self.groups = [tuple(map(np.array, zip(*people, strict=True))) for people in by_size.values()]

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The restricted log-likelihood, its gradient and the average information."""
        sd = np.sqrt(self.of_batch @ theta[self.blocked :])
        inverses = [np.linalg.inv(np.einsum("k,gkab->gab", theta[: self.blocked], a)) for _, a, _ in self.groups]
        weighted = [w @ z for w, (_, _, z) in zip(inverses, self.groups, strict=True)]
        ys, _, zs = zip(*self.groups, strict=True)

        def cross(left: Sequence[Floats], right: Sequence[Floats]) -> Floats:
            return np.asarray(sum(np.tensordot(a, b, ((0, 1), (0, 1))) for a, b in zip(left, right, strict=True)))

        def solve(columns: Sequence[Floats]) -> list[Floats]:
            effects = core @ cross(weighted, columns)
            return [w @ x - wz @ effects for w, wz, x in zip(inverses, weighted, columns, strict=True)]

        totals = cross(zs, weighted)
        inner = np.eye(len(sd)) + totals * np.outer(sd, sd)
        core = np.linalg.inv(inner) * np.outer(sd, sd)
        solved = solve([y[..., None] for y in ys])
        by_batch = cross(zs, solved)[:, 0]
        pulls, traces = [], np.zeros(len(theta))
        for (_, a, z), w, wz, s in zip(self.groups, inverses, weighted, solved, strict=True):
            pulls.append(np.concatenate([(a @ s[:, None])[..., 0].mT, (z * by_batch) @ self.of_batch], axis=2))
            traces[: self.blocked] += np.einsum("gab,gkab->k", w - wz @ core @ wz.mT, a)
        traces[self.blocked :] = (totals - totals @ core @ totals).diagonal() @ self.of_batch
        log_det = np.linalg.slogdet(inner)[1] - sum(np.linalg.slogdet(w)[1].sum() for w in inverses)
        gradient = (cross(pulls, solved)[:, 0] - traces) / 2
        return -float(log_det + cross(ys, solved)[0]) / 2, gradient, cross(pulls, solve(pulls)) / 2

    def maximise(self) -> tuple[Floats, Floats]:
        """Search over a root of the occasion covariance and the other SDs, so that every step is a covariance."""
        from scipy.optimize import minimize

        i, j = self.triangle

        def unpacked(free: Floats) -> tuple[Floats, Floats]:
            root = np.zeros((self.p, self.p))
            root[i, j] = free[: len(i)]
            return np.append((root @ root.T)[i, j], free[len(i) :] ** 2), root

        def objective(free: Floats) -> tuple[float, Floats]:
            theta, root = unpacked(free)
            loglik, gradient, _ = self.evaluate(theta)
            slope = np.zeros((self.p, self.p))
            slope[i, j] = gradient[: len(i)]
            return -loglik, -np.append(((slope + slope.T) @ root)[i, j], 2 * free[len(i) :] * gradient[len(i) :])

        start = np.append(np.where(i == j, 0.8, 0.0), np.full(self.blocked - len(i) + self.of_batch.shape[1], 0.4))
        try:
            found = minimize(objective, start, jac=True, method="BFGS", options={"gtol": 1e-6})
            theta = unpacked(found.x)[0]
            information = self.evaluate(theta)[2]
            sd = np.sqrt(information.diagonal())
            identified = sd.min() > 0 and np.linalg.eigvalsh(information / np.outer(sd, sd))[0] > 1e-9
        except np.linalg.LinAlgError:
            identified = False
        if not identified:
            raise FitError(
                "the variability study cannot tell its variances apart: it is too small, the batches coincide "
                "with the vials or occasions, or one marker repeats another",
                "singular",
            )
        if not abs(found.jac @ found.hess_inv @ found.jac) < SETTLED**2:
            raise FitError("the variability study's variance components did not converge", "not_converged")
        return theta, information
