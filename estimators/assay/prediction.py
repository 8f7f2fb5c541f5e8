"""The true concentration behind each new reading, and when a reading cannot be converted."""

import numpy as np

from simstudy.core import Estimates, InputError, checks
from simstudy.core.types import Floats
from simstudy.data.assay import Assay

from .curve import Curve
from .quadrature import Posterior, Quadrature

REACH = 2.0  # the prior ends at this multiple of the highest standard, unless a limit is given
CUT_OFF = 0.025  # more density of log x than this at the prior's end, and the end decides the interval
# A reading with a smaller p-value is refused. One that the curve never meets is held to the second, since
# only a larger SD at some higher concentration could explain it.
OFF_CURVE, NEVER_MET = 1e-5, 1e-3
ABOVE = "the reading is beyond the highest standard's: dilute the sample"


def predict(
    curve: Curve,
    data: Assay,
    *,
    prior: str = "flat",
    log_mean: float = 0.0,
    log_variance: float = 1000.0,
    limit: float | None = None,
) -> Estimates:
    """Each unknown sample's posterior mean and SD, and the shortest interval with 95% of its posterior.

    A curve from `fit_curve` gives empirical Bayes, and one from `sample_curve` full Bayes.

    Parameters
    ----------
    curve
        The fitted curve.
    data
        The standards, and the unknown samples' readings.
    prior
        Of the true concentration: ``flat``, or ``lognormal`` with `log_mean` and `log_variance`.
    log_mean
        The lognormal prior's mean on the log scale.
    log_variance
        Its variance on the log scale.
    limit
        Where the prior ends: by default at twice the highest standard. Without an end the posterior has
        no mean once alpha reaches 1.

    Returns
    -------
    Estimates
        A row for each sample. One that cannot be converted has no numbers, and the status ``above_range``,
        ``unbounded`` or ``off_curve``. The message of an ``ok`` row tells of extrapolation or ambiguity.

    References
    ----------
    Guo (2010), equations 2.6 and 2.7.
    """
    lognormal = (checks.number("log_mean", log_mean), checks.number("log_variance", log_variance, above=0) ** 0.5)
    flat = checks.choice("prior", prior, ("flat", "lognormal")) == "flat"
    end = (
        REACH * curve.highest if limit is None else checks.number("limit", limit, above=0, at_most=1e6 * curve.highest)
    )
    quadrature = Quadrature(curve, end, None if flat else lognormal)
    numbers, verdicts = np.full((4, len(data.names)), np.nan), []
    for k, readings in enumerate(samples(data)):
        solutions = curve.solutions(readings.mean(), end)
        with np.errstate(over="ignore", invalid="ignore"):
            remote = not np.abs(readings - curve.mean(curve.highest)).max() < 1e30 * curve.sd(curve.highest)
        posterior = None if remote else quadrature.posterior(readings, solutions)
        verdicts.append(_judge(curve, posterior, readings, solutions, end))
        if posterior and verdicts[-1][0] == "ok":
            numbers[:, k] = posterior[:4]
    status, message = zip(*verdicts, strict=True)
    mean, sd, lower, upper = numbers
    details = {"curve": curve, **curve.diagnostics}
    return Estimates(data.names, mean, sd, lower=lower, upper=upper, status=status, message=message, details=details)


def invert(curve: Curve, data: Assay) -> Estimates:
    """Where the curve meets each sample's mean reading. A line can give a negative concentration."""
    rows = []
    for readings in samples(data):
        response = float(readings.mean())
        roots = [curve.invert_line(response)] if curve.basis.straight else curve.solutions(response, curve.highest)
        if len(roots) == 1:
            outside = not curve.lowest <= roots[0] <= curve.highest
            rows.append((roots[0], "ok", "extrapolated outside the standards' range" if outside else ""))
        elif len(roots):
            rows.append((np.nan, "ambiguous", "the curve meets the reading at several concentrations"))
        elif _beyond(curve, response):
            rows.append((np.nan, "above_range", ABOVE))
        else:
            rows.append((np.nan, "off_curve", "the curve does not meet the reading at any concentration"))
    estimate, status, message = zip(*rows, strict=True)
    return Estimates(data.names, estimate, status=status, message=message, details={"curve": curve})


def samples(data: Assay) -> list[Floats]:
    if not data.names:
        raise InputError("there are no readings to convert")
    order = np.argsort(data.sample, kind="stable")
    return np.split(data.readings[order], np.bincount(data.sample).cumsum()[:-1])


def _beyond(curve: Curve, response: float) -> bool:
    bottom, top = curve.mean([curve.lowest, curve.highest])
    return bool(np.sign(response - top) == np.sign(top - bottom))


def _judge(
    curve: Curve, posterior: Posterior | None, readings: Floats, solutions: Floats, end: float
) -> tuple[str, str]:
    """A sample's status and message."""
    stray = posterior is None or not posterior.p_value >= (OFF_CURVE if len(solutions) else NEVER_MET)
    if posterior is None or stray or posterior.at_limit > CUT_OFF:
        if _beyond(curve, readings.mean()):
            return "above_range", ABOVE
        if posterior is None or stray:
            if len(readings) > 1:
                return "off_curve", "the readings disagree with each other or with the curve at every concentration"
            return "off_curve", "the reading is far from the curve at every concentration"
        return "unbounded", (
            f"the concentration could be anywhere from {posterior.lower:.3g} to the prior's limit of {end:.3g} or "
            "more: the curve is too flat or too uncertain there"
        )
    if posterior.lower > curve.highest and not curve.basis.straight:
        return "above_range", ABOVE
    notes = {
        "extrapolated below the lowest standard": posterior.mean < curve.lowest,
        "the interval is extrapolated above the highest standard": posterior.upper > curve.highest,
        "the curve does not meet the reading at any concentration": len(solutions) == 0,
        "the prior draws much of the posterior to almost 0": posterior.near_zero > 0.05,
        "the curve meets the reading at several concentrations": len(solutions) > 1,
        "the posterior has a long tail: trust the interval, not the mean and SD": (
            posterior.sd > (posterior.upper - posterior.lower) / 2
        ),
    }
    return "ok", "; ".join(note for note, applies in notes.items() if applies)
