"""Ordinary logistic regression."""

from collections.abc import Sequence

from simstudy.core import FitError, InputError
from simstudy.core.types import Bools, Floats

from . import conditional_logit
from .strata import unmatched


def fit(x: Floats, y: Floats | Bools, names: Sequence[str]) -> conditional_logit.Fit:
    """Regress a 0/1 outcome on the columns of `x`, which must hold any intercept.

    The conditional fit serves, with its diagnoses of separation and collinearity.
    """
    case = y == 1
    if not (case | (y == 0)).all():
        raise InputError("the outcome of a logistic regression must be 0 or 1")
    try:
        return conditional_logit.fit(unmatched(x, case), names)
    except FitError as error:
        message = str(error).replace(", within sets,", "").replace("the sets are", "the subjects are")
        message = message.replace("constant within every set", "always 0").replace("conditional logistic", "logistic")
        raise FitError(message, error.status) from None
