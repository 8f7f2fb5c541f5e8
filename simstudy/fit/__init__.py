"""Each paper's applied analysis on a user's own data, by the estimators that the simulations test.

Every function takes a DataFrame or a file's path and a formula, and returns a `Result`. They share
these keywords:

method
    The estimators, as a list or as ``"naive,rc"``. By default the naive fit and the soundest correction.
settings
    Their keywords, such as ``{"se": "jackknife"}``; ``{"rc.rows": "main"}`` is for one method alone.
seed
    For bootstraps and samplers. It is fixed by default.
sheet, encoding, decimal, missing
    As for `simstudy.data.reader.read_table`. All but `sheet` apply to every file of the analysis.
"""

from .families.assay import assay
from .families.haplotype import haplotype
from .families.linear import linear
from .families.logistic import logistic
from .families.matched import matched
from .families.sources import sources
from .result import Result

__all__ = ["Result", "assay", "haplotype", "linear", "logistic", "matched", "sources"]
