"""Ordinary logistic regression."""

from collections.abc import Sequence

import numpy as np

from simstudy.data import FitError, InputError
from simstudy.data.types import Bools, Floats

from . import conditional_logit


def fit(x: Floats, y: Floats | Bools, names: Sequence[str]) -> conditional_logit.Fit:
    """Regress a 0/1 outcome on the columns of `x`, which must hold any intercept.

    A subject's likelihood is that of a matched pair of their row and a row of zeros, so the
    conditional fit serves, with its diagnoses of separation and collinearity.
    """
    case = y == 1
    if not (case | (y == 0)).all():
        raise InputError("the outcome of a logistic regression must be 0 or 1")
    pairs = np.zeros((len(x), 2, x.shape[1]))
    pairs[np.arange(len(x)), np.where(case, 0, 1)] = x
    starts, cases = np.arange(0, 2 * len(x) + 1, 2), np.ones(len(x), dtype=np.int64)
    try:
        return conditional_logit.fit(pairs.reshape(-1, x.shape[1]), starts, cases, names)
    except FitError as error:
        message = str(error).replace(", within sets,", "").replace("the sets are", "the subjects are")
        message = message.replace("constant within every set", "always 0").replace("conditional logistic", "logistic")
        raise FitError(message, error.status) from None
