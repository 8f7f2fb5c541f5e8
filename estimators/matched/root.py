"""The root of the whole data's estimating equation that is joined to the naive fit."""

import math

from simstudy.core import FitError
from simstudy.core.types import Floats

from .equation import Equation

# Newton's steps must shrink this fast, or we may be leaving the branch of roots that we are on.
CONTRACTION = 0.5
# The last step, in naive standard errors; what remains after it is of the order of its square.
LAST_STEP = 1e-5
# Where even this small a rise in the error covariance finds no root nearby, the branch has ended.
SMALLEST_RISE = 1e-5


def follow_root(equation: Equation, beta: Floats, scale: Floats) -> Floats:
    """Carry `beta`, the root for no error, along as the error covariance rises from 0 to its full size.

    U vanishes at infinity and often has remote roots, so only the root joined to the naive fit counts.
    If the branch folds back on the way, the wanted root does not exist. `scale` turns a step into
    standard errors.
    """
    reached, rise = 0.0, 1.0
    while reached < 1:
        if rise < SMALLEST_RISE:
            raise FitError("the conditional score has no root joined to the naive fit", "no_root")
        share = min(1.0, reached + rise)
        root = _root_nearby(equation._replace(error=share * equation.error), beta, scale)
        if root is None:
            rise = (share - reached) / 2
        else:
            beta, reached, rise = root, share, 1.5 * (share - reached)
    return beta


def _root_nearby(equation: Equation, beta: Floats, scale: Floats) -> Floats | None:
    """None unless Newton's steps contract, with a positive det(dU/dbeta). They are never shortened."""
    size = math.inf
    while size >= LAST_STEP:
        at = equation.at(beta)
        length = math.hypot(*(at.step * scale).tolist())
        if not (at.sign > 0 and length < CONTRACTION * size):
            return None
        beta, size = beta - at.step, length
    return beta
