"""The paper's hybrid analysis, made identifiable by knowing one report's bias."""

import numpy as np

from simstudy.core import Estimates, checks
from simstudy.data.sources import ByGroup, ExposureSources

from ..numerics.resampling import MAX_LOST
from .collapsed import Collapsed, exposure
from .hybrid import Chain, Schedule, pooled_fits
from .model import Group, arranged, groups


def bayes_anchored(
    data: ExposureSources,
    rng: np.random.Generator,
    *,
    kappa: ByGroup | None = None,
    common_bias: bool = True,
    chains: int = 4,
    burn_in: int = 500,
    cycles: int = 1500,
    thin: int = 50,
) -> Estimates:
    """Draw the exposure from its posterior given ``data.anchor``, fit the disease model to the draws, and pool.

    The anchor fixes the origin and scale of T in each group, which the data cannot. The answer is only
    as good as the anchor. The prior is the paper's, except that it is flat in the SD of T given z: the
    paper's leaves the posterior improper at zero.

    Parameters
    ----------
    data
        The subjects and their three sources.
    rng
        The random numbers.
    kappa
        The SD of y's error over that of x's, in place of ``data.kappa``: one number or (controls, cases).
    common_bias
        True gives the other report the anchor's intercept and covariate effects, as the paper's model
        does. False estimates its own.
    chains, burn_in, cycles, thin
        Each chain discards `burn_in` cycles and runs `cycles` more. Every `thin`-th gives a draw of T.

    Returns
    -------
    Estimates
        Its `details` hold ``r_hat`` (each target and parameter), ``effective_sample_size`` (each target),
        ``draws`` (the fits, as chain x draw x target) and ``parameters`` (each as chain x cycle).

    References
    ----------
    Raghunathan and Siscovick (1998), section 4.2, give the sampler. The anchor is not in the paper.
    """
    schedule = Schedule.checked(chains, burn_in, cycles, thin)
    data = arranged(data, kappa)
    both = groups(data, anchored=True, common_bias=checks.flag("common_bias", common_bias))
    collapsed = {group.name: Collapsed(group) for group in both}

    def run(group: Group) -> Chain:
        theta = group.start(error_share=rng.uniform(0.1, 0.9))
        trace = collapsed[group.name].sample(rng, theta, schedule.burn_in + schedule.cycles)[schedule.burn_in :]
        return Chain(trace, (exposure(group, kept, rng) for kept in trace[schedule.thin - 1 :: schedule.thin]))

    return pooled_fits(data, both, run, schedule, max_lost=MAX_LOST, remedy=": raise burn_in and cycles")
