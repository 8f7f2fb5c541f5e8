"""Data generators, named by design.

A generator is a plain function ``generate(rng, **params) -> (data, truth)``, where `truth` maps each
target to its true value. A design loads on first use, as ``simstudy.scenarios.matched``.
"""

from typing import TYPE_CHECKING

from simstudy.core.lazy import submodules_on_demand

if TYPE_CHECKING:
    from . import assay, calibration, haplotype, matched, matched_calibration, regression, sources, violations

__all__ = ["assay", "calibration", "haplotype", "matched", "matched_calibration", "regression", "sources", "violations"]

if not TYPE_CHECKING:  # A type checker would take any misspelt name for a module.
    __getattr__ = submodules_on_demand(__name__)
