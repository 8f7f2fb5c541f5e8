"""Estimators that run `simstudy fit` as a user would, for the scenarios that measure its checks and remedies."""

import numpy as np

from simstudy import fit
from simstudy.core import Estimates
from simstudy.data.analysis import Analysis

from .result import Result


def warned(data: Analysis, rng: np.random.Generator | None = None, *, method: str = "naive") -> Estimates:
    """Whether any check of an assumption fails. The checks are one test, so ``rejection`` is their rate of warnings.

    Parameters
    ----------
    data
        The analysis.
    rng
        Not used: the checks draw no random numbers.
    method
        The method that is fitted. The checks are the same for all, so a quick one will do.

    Returns
    -------
    Estimates
        The target ``warned``, whose p-value is 0 if a check failed and 1 if none did.
    """
    failed = _run(data, method, fit_seed=1).checks["failed"].any()
    return Estimates("warned", p_value=0.0 if failed else 1.0)


def estimates(data: Analysis, rng: np.random.Generator, *, method: str) -> Estimates:
    """One method's rows of the analysis. A row with a warning counts as a result.

    Parameters
    ----------
    data
        The analysis.
    rng
        Gives the analysis its seed.
    method
        The method that is fitted.

    Returns
    -------
    Estimates
        Its estimates, SEs and limits.
    """
    table = _run(data, method, fit_seed=int(rng.integers(2**31))).table
    return Estimates(
        table["target"].tolist(),
        table["estimate"].to_numpy(),
        table["se"].to_numpy(),
        lower=table["lower"].to_numpy(),
        upper=table["upper"].to_numpy(),
        status=table["status"].replace("warning", "ok").tolist(),
        message=table["message"].tolist(),
    )


def _run(data: Analysis, method: str, fit_seed: int) -> Result:
    result: Result = getattr(fit, data.family)(data.table, data.formula, **data.options, method=method, seed=fit_seed)
    return result
