"""Assay calibration with an SD that is a power of the concentration (Guo 2010, chapter II).

`fit_curve` and `sample_curve` give a `Curve`, which `predict` and `detection_limits` use. The other
functions are estimators that join those steps.
"""

from .curve import Curve
from .limits import detection_limits
from .methods import bayes_curve, conventional, empirical_bayes, fitted_curve, full_bayes
from .point_fit import fit_curve
from .posterior import sample_curve
from .prediction import predict

__all__ = [
    "Curve",
    "bayes_curve",
    "conventional",
    "detection_limits",
    "empirical_bayes",
    "fit_curve",
    "fitted_curve",
    "full_bayes",
    "predict",
    "sample_curve",
]
