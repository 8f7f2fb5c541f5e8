"""Assay standards and unknown samples, with an SD that is a power of the concentration (Guo 2010, chapter II)."""

from collections.abc import Sequence

import numpy as np

from simstudy.core import InputError, checks
from simstudy.core.types import Floats
from simstudy.data.assay import Assay, KnownCurve

# The maximum likelihood fit for beta-cryptoxanthin, from Guo's Table 2.2.
BETA_0, BETA_1, SIGMA2, ALPHA = -0.003, 0.706, 0.014, 0.642
HIGHEST = 8.0


def serial_dilution(
    rng: np.random.Generator,
    *,
    levels: int = 8,
    repeats: int = 30,
    highest: float = HIGHEST,
    dilution: float = 2.0,
    blanks: int = 0,
    beta_0: float = BETA_0,
    beta_1: float = BETA_1,
    half_saturation: float | None = None,
    sigma2: float = SIGMA2,
    alpha: float = ALPHA,
    sd_floor: float = 0.0,
    unknowns: Sequence[float] = (0.1, 0.3, 0.6, 1.4, 2.8),
    readings: int = 1,
) -> tuple[Assay, dict[str, float]]:
    """Draw a dilution series of standards and some unknown samples (Guo 2010, sections 2.2 and 2.3).

    A response at concentration x is normal, with mean ``beta_0 + beta_1 x`` and variance ``sigma2 x^(2 alpha)``.
    The default curve is that of Guo's Table 2.2.

    Parameters
    ----------
    rng
        The source of random numbers.
    levels
        The number of standard concentrations.
    repeats
        How often each standard is measured.
    highest
        The concentration of the highest standard.
    dilution
        Each standard's concentration is this many times that of the next.
    blanks
        The number of further measurements at concentration 0. Unless `alpha` is 0, they need an `sd_floor`.
    beta_0, beta_1
        The intercept and slope of the mean response.
    half_saturation
        If given, the mean response flattens: x in it is replaced by x / (1 + x / half_saturation).
    sigma2
        The variance of a response at concentration 1.
    alpha
        The power of the concentration to which the SD is proportional.
    sd_floor
        Below this concentration the SD no longer changes.
    unknowns
        The true concentrations of the unknown samples.
    readings
        How often each unknown sample is measured.

    Returns
    -------
    data : Assay
        The standards, and the readings of the unknown samples.
    truth : dict
        Each unknown concentration (``x_0.1`` and so on), ``sigma2`` and ``alpha``. For a straight line it also
        has ``beta_0``, ``beta_1`` and the limits of detection and quantification, ``lod`` and ``loq``.

    Examples
    --------
    >>> data, truth = serial_dilution(np.random.default_rng(1), repeats=3, unknowns=[0.5])
    >>> truth["x_0.5"], round(truth["loq"], 2)
    (0.5, 0.61)
    """
    KnownCurve(beta_0, beta_1, sigma2, alpha, highest)
    steps = np.arange(checks.count("levels", levels, at_most=100), dtype=np.float64)
    series = highest * checks.number("dilution", dilution, above=1, at_most=1000) ** -steps
    standards = series.repeat(checks.count("repeats", repeats, at_most=100_000))
    standards = np.append(standards, np.zeros(checks.count("blanks", blanks, at_least=0, at_most=100_000)))
    true = checks.array("unknowns", unknowns, (None,))
    names = [f"x_{value:g}" for value in true]
    if (true < 0).any() or len(set(names)) < len(names):
        raise InputError("unknowns must be different concentrations, none of them negative")
    if checks.number("sd_floor", sd_floor, at_least=0) == 0 and alpha != 0 and (blanks or (true == 0).any()):
        raise InputError("a power of the concentration gives no SD at 0: set sd_floor above 0")
    bend = 0.0 if half_saturation is None else 1 / checks.number("half_saturation", half_saturation, above=0)
    readings = checks.count("readings", readings, at_most=1000)

    def sd(x: Floats) -> Floats:
        return np.asarray(sigma2**0.5 * np.maximum(x, sd_floor) ** alpha)

    def measure(x: Floats) -> Floats:
        return rng.normal(beta_0 + beta_1 * x / (1 + bend * x), sd(x))

    data = Assay.from_rows(
        standards, measure(standards), measure(true.repeat(readings)), np.repeat(names, readings).tolist()
    )
    truth = dict(zip(names, true.tolist(), strict=True)) | {"sigma2": sigma2, "alpha": alpha}
    if half_saturation is None:
        truth |= {"beta_0": beta_0, "beta_1": beta_1, "lod": float(3 * sd(standards.min()) / abs(beta_1))}
        if alpha < 0.99:
            at_one = sigma2**0.5 / (0.2 * abs(beta_1))
            loq = at_one ** (1 / (1 - alpha)) if abs(np.log(at_one)) < 700 * (1 - alpha) else np.nan
            truth["loq"] = at_one * sd_floor**alpha if loq < sd_floor else loq
    return data, truth


def reading_on_curve(
    rng: np.random.Generator,
    *,
    x_star: float = 1.0,
    beta_0: float = BETA_0,
    beta_1: float = BETA_1,
    sigma2: float = SIGMA2,
    alpha: float = ALPHA,
    highest: float = HIGHEST,
) -> tuple[Assay, dict[str, float]]:
    """Give one reading on a known calibration line, as in a row of Guo's (2010) Tables 2.3 and 2.4 (section 2.4).

    Parameters
    ----------
    rng
        Not used, since nothing is random.
    x_star
        The concentration that the line gives for the reading.
    beta_0, beta_1
        The intercept and slope of the line.
    sigma2, alpha
        A response at concentration x has variance ``sigma2 x^(2 alpha)``.
    highest
        The highest concentration for which the line is known to hold.

    Returns
    -------
    data : Assay
        The known curve and the reading, which is named ``x``.
    truth : dict
        ``x`` is NaN, since the true concentration is unknown.
    """
    curve = KnownCurve(beta_0, beta_1, sigma2, alpha, highest)
    return Assay.from_curve(curve, [beta_0 + beta_1 * checks.number("x_star", x_star)], ["x"]), {"x": np.nan}
