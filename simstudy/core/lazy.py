"""Packages whose modules load on first use, so that importing one stays quick."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


def submodules_on_demand(package: str) -> Callable[[str], ModuleType]:
    """A ``__getattr__`` for the package of this name, which imports the module that is asked for."""

    def load(name: str) -> ModuleType:
        if name.startswith("_") or not name.isidentifier() or find_spec(f"{package}.{name}") is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return load
