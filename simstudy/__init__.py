"""Simulation studies that resume, scale and check themselves against published tables."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

_here = Path(__file__).parent
if not (_here / "conf" / "__init__.py").is_file():
    # In a checkout conf/, scenarios/, estimators/ and reports/ are this folder's siblings.
    __path__.append(str(_here.parent))

if TYPE_CHECKING:
    from . import data, estimators, fit, reports, scenarios
    from .api.merge import merge
    from .api.outside import summarize
    from .api.results import Results, load
    from .api.run import run
    from .api.solving.solution import Solution
    from .api.solving.solve import solve
    from .core import Estimates, FitError, InputError, RunError
    from .rbridge import r
    from .reports import Measure

__all__ = [
    "Estimates", "FitError", "InputError", "Measure", "Results", "RunError", "Solution", "data", "estimators", "fit",
    "load", "merge", "r", "reports", "run", "scenarios", "solve", "summarize",
]  # fmt: skip

# Each name loads on first use, so that `simstudy list` and every worker start quickly. The others are packages.
_HOMES = {
    **dict.fromkeys(["Estimates", "FitError", "InputError", "RunError"], ".core"),
    "Measure": ".reports",
    "Results": ".api.results",
    "Solution": ".api.solving.solution",
    "load": ".api.results",
    "merge": ".api.merge",
    "r": ".rbridge",
    "run": ".api.run",
    "solve": ".api.solving.solve",
    "summarize": ".api.outside",
}


def _load(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    return import_module(f".{name}", __name__)


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
