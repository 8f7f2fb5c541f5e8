"""Optional packages."""

from importlib import import_module
from types import ModuleType

from .errors import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import an extra's module, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"this needs the '{extra}' extra, which is not installed. In simstudy's source folder run: "
            f'pip install ".[{extra}]"'
        ) from None
