"""Convergence diagnostics for Markov chains. `draws` always has a row for each chain."""

import numpy as np

from simstudy.data.types import Floats


def r_hat(draws: Floats) -> float:
    """Split R-hat (Gelman et al. 2013, section 11.4): near 1 once the chains agree; NaN if none moves."""
    halves = _halves(draws)
    within, total = _variances(halves)
    return float(np.sqrt(total / within)) if within > 0 else np.nan


def effective_sample_size(draws: Floats) -> float:
    """Over all chains, from split chains' autocorrelations cut by Geyer's (1992) monotone sequence."""
    halves = _halves(draws)
    chains, n = halves.shape
    within, total = _variances(halves)
    if not within > 0:
        return np.nan
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * n)
    autocovariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :n].mean(axis=0) / n
    correlation = 1 - (within - autocovariance) / total
    correlation[0] = 1
    pairs = np.minimum.accumulate(correlation[: n // 2 * 2].reshape(-1, 2).sum(axis=1))
    time = 2 * pairs[pairs > 0].sum() - 1
    return float(chains * n / max(time, 1 / np.log10(chains * n)))


def _halves(draws: Floats) -> Floats:
    chains = np.atleast_2d(draws)
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, chains.shape[1] - half :]])


def _variances(halves: Floats) -> tuple[float, float]:
    """The mean variance within a chain, and the estimate of the posterior variance from all of them."""
    n = halves.shape[1]
    if n < 2:
        return np.nan, np.nan
    within = float(halves.var(axis=1, ddof=1).mean())
    return within, within * (n - 1) / n + float(halves.mean(axis=1).var(ddof=1))
