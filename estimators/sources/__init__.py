"""Log odds ratios for an exposure known only through three sources (Raghunathan and Siscovick 1998)."""

from .anchored import bayes_anchored
from .empirical_bayes import em
from .printed import bayes
from .uncorrected import naive

__all__ = ["bayes", "bayes_anchored", "em", "naive"]
