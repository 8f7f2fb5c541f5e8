"""Statistical methods, one subpackage for each family of designs.

An estimator is a plain function ``estimate(data, rng, **settings) -> Estimates``. It never sees the
truth, and raises `FitError` where the data give it no answer. A family loads on first use, as
``simstudy.estimators.matched``.
"""

from typing import TYPE_CHECKING

from simstudy.core.lazy import submodules_on_demand

if TYPE_CHECKING:
    from . import assay, calibration, haplotype, matched, matched_tests, regression, sources

__all__ = ["assay", "calibration", "haplotype", "matched", "matched_tests", "regression", "sources"]

if not TYPE_CHECKING:  # A type checker would take any misspelt name for a module.
    __getattr__ = submodules_on_demand(__name__)
