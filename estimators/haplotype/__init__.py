"""Haplotype and exposure effects from cases and controls, with error in the exposure (Lobach et al. 2008)."""

from .methods import naive, pseudolikelihood, retrospective
from .ordinary import logistic
from .phase import haplotype_frequencies
from .prospective import prospective
from .ratio import arlr_test, pseudolikelihood_arlr
from .settings import Settings

__all__ = [
    "Settings",
    "arlr_test",
    "haplotype_frequencies",
    "logistic",
    "naive",
    "prospective",
    "pseudolikelihood",
    "pseudolikelihood_arlr",
    "retrospective",
]
