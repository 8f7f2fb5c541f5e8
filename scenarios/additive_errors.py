"""Occasion, assay and batch errors on the covariates of matched sets (McShane et al. 2001, equation 2)."""

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import InputError, checks
from simstudy.core.types import Floats, Ints
from simstudy.data.matched import wishart_uncertainty


class AdditiveErrors:
    """The errors on the first `size` covariates. `matched_sets` describes the parameters."""

    def __init__(
        self,
        occasion: ArrayLike,
        assay: ArrayLike | None,
        batch: ArrayLike | None,
        sets_per_batch: int,
        outlier_share: float,
        outlier_size: float,
        df: int | None,
    ) -> None:
        self.size = size = len(checks.array("occasion_covariance", occasion, (None, None)))
        covariance = checks.covariance("the occasion errors' covariance", occasion, size, singular=True)
        variances = checks.array("assay_variances", [0] * size if assay is None else assay, (size,))
        self.batch = checks.array("batch_variances", [0] * size if batch is None else batch, (size,))
        if (variances < 0).any() or (self.batch < 0).any():
            raise InputError("assay_variances and batch_variances cannot be negative")
        self.has_batches = bool(self.batch.any())
        self.sets_per_batch = checks.count("sets_per_batch", sets_per_batch)
        self.outlier_share = checks.number("outlier_share", outlier_share, at_least=0, at_most=1)
        self.outlier_size = checks.number("outlier_size", outlier_size, at_least=0)
        self.df = None if df is None else checks.count("error_df", df, at_least=size, at_most=1_000_000)
        # A person's error is a row of standard normals times these: the occasion's rows, then the assay's.
        self.loadings = np.vstack([_triangular_root(covariance).T, np.diag(np.sqrt(variances))])
        self.covariance = covariance + np.diag(variances)

    def add(self, rng: np.random.Generator, x: Floats, starts: Ints) -> None:
        """Turn true covariates into measured ones."""
        normals = rng.standard_normal((len(x), 2 * self.size))
        if self.outlier_share:
            outlying = rng.random(normals.shape) < self.outlier_share
            normals[outlying] = np.copysign(self.outlier_size, normals[outlying])
        x[:, : self.size] += normals.dot(self.loadings)
        if self.has_batches:
            batch = (np.arange(len(starts) - 1) // self.sets_per_batch).repeat(np.diff(starts))
            x[:, : self.size] += (rng.standard_normal((batch[-1] + 1, self.size)) * np.sqrt(self.batch))[batch]

    def known(self, rng: np.random.Generator, p: int) -> tuple[Floats, Floats | None, Floats | None]:
        """What the analyst has, over all `p` covariates: the last three fields of `MatchedSets`."""
        batch = _padded(np.diag(self.batch), p) if self.has_batches else None
        if self.df is None:
            return _padded(self.covariance, p), batch, None
        sample = rng.standard_normal((self.df, 2 * self.size)) @ self.loadings
        v = _padded(sample.T @ sample / self.df, p)
        return v, batch, wishart_uncertainty(v, self.df)


def _triangular_root(covariance: Floats) -> Floats:
    """A Cholesky factor that also exists for a singular matrix, such as no error at all."""
    root, rest = np.zeros_like(covariance), covariance.copy()
    for j in range(len(root)):
        if rest[j, j] > 1e-12 * covariance[j, j]:
            root[j:, j] = rest[j:, j] / np.sqrt(rest[j, j])
            rest -= np.outer(root[:, j], root[:, j])
    return root


def _padded(matrix: Floats, size: int) -> Floats:
    padded = np.zeros((size, size))
    padded[: len(matrix), : len(matrix)] = matrix
    return padded
