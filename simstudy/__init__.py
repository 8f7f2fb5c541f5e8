"""Simulation studies that resume, scale and check themselves against published tables."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

_here = Path(__file__).parent
if not (_here / "conf" / "__init__.py").is_file():
    # In a checkout conf/, scenarios/, estimators/ and reports/ are this folder's siblings.
    __path__.append(str(_here.parent))

if TYPE_CHECKING:
    from . import fit
    from .api.outside import summarize
    from .api.results import Results, load
    from .api.run import run
    from .core import Estimates, FitError, InputError, RunError

__all__ = ["Estimates", "FitError", "InputError", "Results", "RunError", "fit", "load", "run", "summarize"]

# Each name loads on first use, so that `simstudy list` and every worker start quickly.
_HOMES = {"run": ".api.run", "load": ".api.results", "Results": ".api.results", "summarize": ".api.outside"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "fit":
        return import_module(".fit", __name__)
    return getattr(import_module(_HOMES.get(name, ".core"), __name__), name)


def __dir__() -> list[str]:
    return __all__
