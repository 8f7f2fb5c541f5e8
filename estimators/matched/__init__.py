"""Log odds ratios from matched case-control sets with covariate error (McShane et al. 2001)."""

from .calibration import rc1, rc2
from .error_variances import ErrorCovariance, from_replicates
from .scores import conditional_scores, ridged_scores
from .uncorrected import naive
from .variability import variance_components

__all__ = [
    "ErrorCovariance", "conditional_scores", "from_replicates", "naive", "rc1", "rc2", "ridged_scores",
    "variance_components",
]  # fmt: skip
