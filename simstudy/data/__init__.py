"""The containers that the built-in generators make and the built-in estimators take.

Each design has a module of its own, such as `simstudy.data.matched`. The modules `checks`, `errors`, `estimates`,
`kernels` and `reader` here only pass on names from `simstudy.core` and `simstudy.reader`, for programs that use them.
"""

from simstudy.core import Estimates, FitError, InputError, RunError

__all__ = ["Estimates", "FitError", "InputError", "RunError"]
