"""Convergence diagnostics for Markov chains.

The last two axes of `draws` are the chain and the draw. Any before them are parameters, diagnosed each on its own.
"""

from collections.abc import Callable, Mapping

import numpy as np

from simstudy.core.types import Floats

MAX_R_HAT = 1.1


def by_name(diagnostic: Callable[[Floats], Floats], draws: Mapping[str, Floats]) -> dict[str, float]:
    """A diagnostic of each parameter. All have as many draws."""
    return dict(zip(draws, diagnostic(np.array(list(draws.values()))).tolist(), strict=True))


def r_hat(draws: Floats) -> Floats:
    """Split R-hat (Gelman et al. 2013, section 11.4): near 1 once the chains agree; NaN if none moves."""
    _, within, total = _split(draws)
    return np.asarray(np.sqrt(total / within))


def effective_sample_size(draws: Floats) -> Floats:
    """Over all chains, from split chains' autocorrelations cut by Geyer's (1992) monotone sequence."""
    centred, within, total = _split(draws)
    chains, n = centred.shape[-2:]
    if n < 2:
        return within
    spectrum = np.fft.rfft(centred, 2 * n)
    autocovariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).sum(axis=-2))[..., :n] / (chains * n)
    correlation = 1 - (within[..., None] - autocovariance) / total[..., None]
    correlation[..., 0] = 1
    pairs = np.minimum.accumulate(correlation[..., : n - 1 : 2] + correlation[..., 1::2], axis=-1)
    return np.asarray(chains * n / np.maximum(2 * np.maximum(pairs, 0).sum(axis=-1) - 1, 1 / np.log10(chains * n)))


def _split(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """Each chain's halves less their means; the mean variance within them, or NaN if that is 0; and the
    estimate of the posterior variance from all of them."""
    chains = np.atleast_2d(draws)
    n = chains.shape[-1] // 2
    halves = np.concatenate([chains[..., :n], chains[..., chains.shape[-1] - n :]], axis=-2)
    if n < 2:
        return halves, np.full(halves.shape[:-2], np.nan), np.full(halves.shape[:-2], np.nan)
    means = halves.mean(axis=-1)
    centred = halves - means[..., None]
    within = np.vecdot(centred, centred).mean(axis=-1) / (n - 1)
    within = np.where(within > 0, within, np.nan)
    return centred, within, within * (n - 1) / n + means.var(axis=-1, ddof=1)
