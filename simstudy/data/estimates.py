"""Another name for `simstudy.core.estimates`."""

from simstudy.core.estimates import Estimates

__all__ = ["Estimates"]
