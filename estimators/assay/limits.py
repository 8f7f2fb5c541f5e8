"""The limits of detection and of quantification, as concentrations."""

import numpy as np

from simstudy.core import Estimates, InputError, checks
from simstudy.data.assay import Assay

from .curve import Curve
from .standards import ROUNDING, Levels

Row = tuple[float, str, str]  # a limit, its status and its message


def detection_limits(
    curve: Curve, data: Assay, *, source: str = "model", lod_sds: float = 3.0, loq_cv: float = 0.2
) -> Estimates:
    """The targets ``lod``, ``loq`` and ``upper_loq``, without standard errors.

    The LOD is the concentration that moves the mean from its value at 0 by `lod_sds` times the SD at the
    lowest standard. From the LOQ to the upper LOQ, which is at most the highest standard, the coefficient
    of variation is within `loq_cv`. A limit that does not exist has the status ``not_reached``, and one
    that needs more repeated standards ``too_few``.

    Parameters
    ----------
    curve
        The fitted curve.
    data
        The standards, and the unknown samples' readings.
    source
        ``model`` takes the SD and CV from the fitted curve. ``replicates`` follows Guo (2010): the sample
        SD at the lowest standard, and a power curve fitted to the standards' sample CVs. That needs many
        repeats, and gives no upper LOQ.
    lod_sds
        How many SDs of the lowest standard the LOD's response lies from that of a blank.
    loq_cv
        The largest coefficient of variation at which a concentration counts as quantified.

    Returns
    -------
    Estimates
        The limits, as concentrations.

    References
    ----------
    Guo (2010), chapter II.
    """
    modelled = checks.choice("source", source, ("model", "replicates")) == "model"
    lod_sds, loq_cv = checks.number("lod_sds", lod_sds, above=0), checks.number("loq_cv", loq_cv, above=0, below=1)
    if modelled:
        rows = [_lod(curve, lod_sds * float(curve.sd(curve.lowest))), *_quantifiable(curve, loq_cv)]
    elif data.known_curve is not None:
        raise InputError("source=replicates needs the standards themselves, and the data hold only their fitted line")
    else:
        levels = Levels.of(data.concentration, data.response)
        sd = float(levels.squares[0] / max(levels.counts[0] - 1, 1)) ** 0.5
        lod: Row = (np.nan, "too_few", "the lowest standard has no repeats that differ")
        if sd > ROUNDING * np.ptp(data.response):
            lod = _lod(curve, lod_sds * sd)
        rows = [lod, _loq_from_replicates(curve, levels, loq_cv)]
    estimate, status, message = zip(*rows, strict=True)
    return Estimates(("lod", "loq", "upper_loq")[: len(rows)], estimate, status=status, message=message)


def _found(curve: Curve, name: str, value: float) -> Row:
    if value < curve.lowest:
        return value, "ok", f"the {name} is extrapolated below the lowest standard"
    return value, "ok", ""


def _lod(curve: Curve, noise: float) -> Row:
    if not 0 < noise < np.inf:
        return np.nan, "not_reached", "the curve has no SD at concentration 0: set sd_floor to the lowest standard"
    bottom, top = curve.mean([0, curve.highest])
    roots = curve.solutions(bottom + np.sign(top - bottom) * noise, curve.highest)
    if len(roots) == 0:
        return np.nan, "not_reached", "no standard is clear of the noise at the lowest one"
    return _found(curve, "LOD", float(roots[0]))


def _quantifiable(curve: Curve, target: float) -> tuple[Row, Row]:
    """The ends of the widest stretch, on the log scale, over which the CV is within the target."""
    from scipy.optimize import brentq

    x = np.union1d(curve.grid(curve.highest), np.geomspace(1e-4, 1, 400) * curve.highest)
    changes = np.diff((curve.cv(x) <= target).astype(int), prepend=0, append=0)
    firsts, lasts = np.flatnonzero(changes == 1), np.flatnonzero(changes == -1) - 1
    if len(firsts) == 0:
        missing = (np.nan, "not_reached", f"the CV is above {target:.0%} up to the highest standard")
        return missing, missing
    widest = np.argmax(x[lasts] / x[firsts])
    first, last = firsts[widest], lasts[widest]

    def crossing(i: int) -> float:
        return float(brentq(lambda v: float(1 / curve.cv(v)) - 1 / target, x[i], x[i + 1], xtol=1e-10 * x[i]))

    lower: Row = (np.nan, "not_reached", f"the CV stays below {target:.0%} as the concentration falls to 0")
    if first > 0:
        lower = _found(curve, "LOQ", crossing(first - 1))
    return lower, (curve.highest if last == len(x) - 1 else crossing(last), "ok", "")


def _loq_from_replicates(curve: Curve, levels: Levels, target: float) -> Row:
    """Least squares of CV = a x^b. The CV is of the response less its background, the curve's value at 0."""
    from scipy.optimize import minimize_scalar

    signal = np.abs(curve.mean(levels.x) - curve.mean(0))
    used = (levels.counts > 1) & (signal > ROUNDING * signal.max())
    if used.sum() < 3 or not levels.squares[used].any():
        return np.nan, "too_few", "the CVs need repeats that differ, at three concentrations above 0"
    x = levels.x[used]
    cvs = np.sqrt(levels.squares[used] / (levels.counts[used] - 1)) / signal[used]

    def fit(power: float) -> tuple[float, float]:
        shape = (x / x[0]) ** power
        factor = float(cvs @ shape / (shape @ shape))
        return factor, float(np.sum((cvs - factor * shape) ** 2))

    power = float(minimize_scalar(lambda b: fit(b)[1], bounds=(-3, 1), method="bounded", options={"xatol": 1e-9}).x)
    if power > -0.01:
        return np.nan, "not_reached", "the standards' CVs do not fall as the concentration rises"
    log_loq = np.log(x[0]) + np.log(target / fit(power)[0]) / power
    if log_loq > np.log(curve.highest):
        return np.nan, "not_reached", f"the CV is above {target:.0%} up to the highest standard"
    return _found(curve, "LOQ", float(np.exp(log_loq)))
