"""Numerical pieces that several families of methods share, one module for each."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import chains, conditional_logit, linalg, logistic, pooling, strata

__all__ = ["chains", "conditional_logit", "linalg", "logistic", "pooling", "strata"]
