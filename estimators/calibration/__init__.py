"""Linear regression on a covariate measured with error, given a calibration sample (Guo 2010).

Every estimator takes a `simstudy.data.calibration.CalibrationStudy`, and returns the intercept and the
coefficients of the true covariate and of the error-free ones.
"""

from .direct_imputation import mi0, mi_ec
from .efficient import erc, werc
from .gibbs import mind0, mind_alpha, smind_alpha
from .substitution import ca, rc, rp, wrc
from .uncorrected import ls_calib, naive

__all__ = [
    "ca", "erc", "ls_calib", "mi0", "mi_ec", "mind0", "mind_alpha", "naive", "rc", "rp", "smind_alpha", "werc", "wrc",
]  # fmt: skip
