"""Numerical pieces that several families of methods share, one module for each."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import conditional_logit, linalg

__all__ = ["conditional_logit", "linalg"]
