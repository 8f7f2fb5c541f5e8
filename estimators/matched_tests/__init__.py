"""Tests of hypotheses in matched sets whose exposure is seen through a surrogate (Sinha and Yoo 2013)."""

from .likelihood_ratio import joint_lr
from .logistic import error_free, naive, rc, rc_adjusted
from .normal_exposure import cml, cml_estimate

__all__ = ["cml", "cml_estimate", "error_free", "joint_lr", "naive", "rc", "rc_adjusted"]
