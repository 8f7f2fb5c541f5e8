"""The regression behind a calibration, as a linear map of each row: with all the sets, and without each.

Regress the measured covariates on the exact ones, and replace w by w - C inverse(S) r, where r
is the residual, S its covariance and C the error's. With P the inverse of the cross-products of a
whole regression row `a` = (1, measured and exact covariates), inverse(S) r is df times the measured
rows of P a. So calibration is a linear map of the row, and leaving out a set only downdates P.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simstudy.core import FitError
from simstudy.core.compiling.ahead import compile_early
from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints

from ..numerics.linalg import cholesky, cholesky_solve_each

TOO_MUCH_ERROR = "the error variance exceeds the observed variance of {}, so the calibration is unsound"


class Calibration:
    """`rows` hold a 1 and the covariates of `joint` controls; set k's rows are ``starts[k]:starts[k + 1]``."""

    def __init__(
        self, rows: Floats, starts: Ints, error: Floats, names: Sequence[str], joint: int, with_intercept: bool
    ) -> None:
        self.rows, self.starts, self.error = rows, starts, error
        self.joint, self.skipped = joint, int(not with_intercept)
        prone = [variance > 0 for variance in error.diagonal().tolist()]
        self.coefficients = rows.shape[1] - sum(prone)
        if len(rows) < rows.shape[1]:
            raise FitError(f"{len(starts) - 1} sets are too few to calibrate these covariates", "singular")
        gram = rows.T.dot(rows)
        self.precision, column = np.eye(len(gram)), cholesky(factor := gram.copy())
        if column >= 0:
            raise FitError(
                f"cannot calibrate: {names[column - 1]} is constant or collinear with other covariates", "singular"
            )
        cholesky_solve_each(factor, self.precision)
        scatter, self.warning = gram[1:, 1:] - gram[1:, :1] * (gram[0, 1:] / len(rows)), ""
        if cholesky(scatter - (len(rows) - self.coefficients) * error) >= 0:
            measured = dict.fromkeys(name for name, is_prone in zip(names, prone, strict=True) if is_prone)
            suspects = " or ".join(measured)
            self.warning = TOO_MUCH_ERROR.format(f"{suspects} (or a combination)" if len(measured) > 1 else suspects)

    def links(self, leaving_out: bool = True) -> Floats:
        """L', the map from a row to calibrated covariates; with `leaving_out`, after one for each set."""
        starts, df = self.starts if leaving_out else self.starts[:1], len(self.rows) - self.coefficients
        width = self.rows.shape[1]
        links = np.zeros((len(starts), (width - 1) // self.joint, self.joint * (width - self.skipped)))
        work = np.empty((width, width)), np.empty(width)
        _fill_links(self.rows, starts, self.precision, self.error, df, self.joint, self.skipped, links, *work)
        return links


@inner_kernel
def _fill_links(
    rows: Floats,
    starts: Ints,
    precision: Floats,
    error: Floats,
    df: int,
    joint: int,
    skipped: int,
    links: Floats,
    reduced: Floats,
    pulled: Floats,
) -> None:
    sets, width = len(starts) - 1, rows.shape[1]
    p, kept = links.shape[1], width - skipped
    for k in range(sets + 1):
        for r in range(width):
            for c in range(width):
                reduced[r, c] = precision[r, c]
        first, last = starts[k], starts[k + 1 if k < sets else k]
        for i in range(first, last):
            remainder = 1.0
            for r in range(width):
                value = 0.0
                for c in range(width):
                    value += reduced[r, c] * rows[i, c]
                pulled[r] = value
                remainder -= value * rows[i, r]
            # A row of leverage 1 holds the regression up; NaN sends its set to be refitted in full.
            factor = 1 / remainder if remainder > 1e-8 else np.nan
            for r in range(width):
                for c in range(width):
                    reduced[r, c] += factor * pulled[r] * pulled[c]
        for j in range(joint):
            for covariate in range(p):
                r = j * p + covariate
                links[k, covariate, j * kept + r + 1 - skipped] = 1.0
                own = links[k, covariate, j * kept :]
                for s in range(width - 1 if error[r, r] > 0 else 0):
                    weight = (df - (last - first)) * error[r, s]
                    if weight != 0:
                        row = reduced[s + 1, skipped:]
                        for c in range(kept):
                            own[c] -= weight * row[c]


def _example() -> tuple[Any, ...]:
    """Arguments of the types that `_fill_links` takes."""
    table = np.empty((1, 1))
    return table, np.empty(1, np.int64), table, table, 1, 1, 1, np.empty((1, 1, 1)), table, np.empty(1)


compile_early(_fill_links, _example)
