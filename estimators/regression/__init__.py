"""Linear and logistic regression with error in covariates, known from replicates, variances or validation data.

Every estimator takes a `simstudy.data.regression.RegressionStudy`.
"""

from .calibration import rc, rc_error_model
from .simex import simex
from .uncorrected import naive

__all__ = ["naive", "rc", "rc_error_model", "simex"]
