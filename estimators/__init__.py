"""Statistical methods, one subpackage for each family of designs.

An estimator is a plain function ``estimate(data, rng, **settings) -> Estimates``. It never sees the
truth, and raises `FitError` where the data give it no answer. A family loads only when asked for:
``from simstudy.estimators import matched``.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import assay, calibration, haplotype, matched, matched_tests, regression, sources

__all__ = ["assay", "calibration", "haplotype", "matched", "matched_tests", "regression", "sources"]
