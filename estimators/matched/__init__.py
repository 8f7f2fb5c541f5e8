"""Log odds ratios from matched case-control sets with covariate error (McShane et al. 2001)."""

from .calibration import rc1, rc2
from .scores import conditional_scores, ridged_scores
from .uncorrected import naive

__all__ = ["conditional_scores", "naive", "rc1", "rc2", "ridged_scores"]
