"""Estimators and generators written in R, run in one R process for each worker."""

from .function import RFunction, r, r_target

__all__ = ["RFunction", "r", "r_target"]
