"""What every other folder shares: errors, input checks, values and their identity, `Estimates`, and kernels.

This file imports nothing heavy, so that `simstudy list` and `--help` start at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import FitError, InputError, RunError

if TYPE_CHECKING:
    from .estimates import Estimates

__all__ = ["Estimates", "FitError", "InputError", "RunError"]


def __getattr__(name: str) -> Any:
    if name == "Estimates":
        return import_module(".estimates", __name__).Estimates
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
