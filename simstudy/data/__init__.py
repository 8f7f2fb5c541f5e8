"""The containers that the built-in generators make and the built-in estimators take.

Each design has a module of its own, such as `simstudy.data.matched`. The modules `checks`, `errors`, `estimates`,
`kernels` and `reader` here only pass on names from `simstudy.core` and `simstudy.reader`, for programs that use them.
"""

from typing import TYPE_CHECKING

from simstudy.core import Estimates, FitError, InputError, RunError
from simstudy.core.lazy import submodules_on_demand

__all__ = ["Estimates", "FitError", "InputError", "RunError"]

if not TYPE_CHECKING:  # A type checker would take any misspelt name for a module.
    __getattr__ = submodules_on_demand(__name__)
