"""Another name for `simstudy.core.errors`."""

from simstudy.core.errors import FitError, InputError, RunError, unknown

__all__ = ["FitError", "InputError", "RunError", "unknown"]
