"""Another name for `simstudy.core.checks`."""

from simstudy.core.checks import array, case, choice, count, covariance, flag, generator, mapping, number, one_or_each

__all__ = ["array", "case", "choice", "count", "covariance", "flag", "generator", "mapping", "number", "one_or_each"]
