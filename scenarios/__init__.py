"""Data generators, named by design.

A generator is a plain function ``generate(rng, **params) -> (data, truth)``, where `truth` maps each
target to its true value. A design loads only when asked for: ``from simstudy.scenarios import matched``.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import assay, calibration, haplotype, matched, matched_calibration, regression, sources, violations

__all__ = ["assay", "calibration", "haplotype", "matched", "matched_calibration", "regression", "sources", "violations"]
