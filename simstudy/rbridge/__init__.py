"""Estimators and generators written in R. Each worker runs each file of R code in an R process of its own."""

from .conversion import RValue
from .function import RFunction, r, r_target

__all__ = ["RFunction", "RValue", "r", "r_target"]
