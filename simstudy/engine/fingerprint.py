"""A digest of the code behind a function, to notice when stored results came from other code.

It covers the function's compiled instructions and, in turn, the functions, classes and constants it
refers to, in simstudy and in the user's own modules. Comments, layout and unrelated functions in the
same file do not enter it. Nor do other installed packages (the manifest records their versions), files
that the code reads, or lists and dicts whose names start with an underscore, which are taken for caches.
"""

import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.util import find_spec, resolve_name
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})


def fingerprint(function: Any, arguments: Any = None, *, constants: bool = True) -> str:
    """The digest of a function and of any functions among its arguments."""
    walk = _Walk(str(getattr(function, "__module__", "")).partition(".")[0], constants)
    walk.visit(function)
    for name in sorted(arguments or {}):
        if callable(arguments[name]):
            walk.visit(arguments[name])
    return walk.digest.hexdigest()[:16]


class _Walk:
    def __init__(self, package: str, constants: bool) -> None:
        self.packages, self.constants = {package, "simstudy", "__main__"}, constants
        self.digest = hashlib.sha256()
        self.seen: dict[int, Any] = {}

    def visit(self, value: Any) -> None:
        if value is None or isinstance(value, bool | int | float | complex | str | bytes | np.generic):
            self._note(value if self.constants else None)
        elif isinstance(value, tuple):
            for item in value:
                self.visit(item)
        elif id(value) not in self.seen:
            self.seen[id(value)] = value
            self._visit_object(value)

    def _visit_object(self, value: Any) -> None:
        if isinstance(value, ModuleType):
            return
        if isinstance(value, FunctionType):
            if self._is_own(value.__globals__.get("__name__", "")):
                self._visit_function(value)
            else:
                self._note(value.__qualname__)
                self.visit(getattr(value, "__wrapped__", None))
        elif isinstance(value, type):
            self._note(value.__qualname__)
            if self._is_own(value.__module__):
                self.visit(value.__bases__)
                for name, member in sorted(vars(value).items()):
                    if isinstance(member, FunctionType) or not name.startswith("_") or callable(member):
                        self.visit(member)
        elif isinstance(value, partial):
            self.visit((value.func, value.args, value.keywords))
        elif isinstance(value, MethodType):
            self.visit((value.__func__, value.__self__))
        elif isinstance(value, property | staticmethod | classmethod):
            self.visit(value.fget if isinstance(value, property) else value.__func__)
        elif isinstance(value, list | dict | set | frozenset | np.ndarray):
            if self.constants:
                self._visit_collection(value)
        elif hasattr(type(value), "to_numpy"):
            self.visit(value.to_numpy())
        elif hasattr(value, "py_func") or hasattr(value, "__wrapped__"):
            self.visit(getattr(value, "py_func", None) or value.__wrapped__)
        elif self._is_own(type(value).__module__):
            self.visit((type(value), getattr(value, "__dict__", None)))
        else:
            self._note(getattr(value, "__name__", None))

    def _visit_collection(self, value: Any) -> None:
        if isinstance(value, np.ndarray) and value.dtype != object:
            self.digest.update(value.tobytes())
        elif isinstance(value, set | frozenset):
            self.visit(tuple(sorted(value, key=repr)))
        elif isinstance(value, np.ndarray):
            self.visit(tuple(value.flat))
        else:
            self.visit(tuple(value.items() if isinstance(value, dict) else value))

    def _visit_function(self, function: FunctionType) -> None:
        globals_used: dict[str, None] = {}
        attributes: dict[str, None] = {}
        modules: list[ModuleType] = []
        for code in _nested(function.__code__):
            self.digest.update(code.co_code)
            self._note(code.co_names)
            for constant in code.co_consts:
                if not isinstance(constant, CodeType) and not (constant and constant == function.__doc__):
                    self._note(sorted(constant, key=repr) if isinstance(constant, frozenset) else constant)
            steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
            globals_used |= dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
            attributes |= dict.fromkeys(code.co_names)
            modules += self._imported(steps, function.__globals__.get("__package__"))
        self.visit((function.__defaults__, tuple(sorted((function.__kwdefaults__ or {}).items()))))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a variable not yet assigned
                self.visit(cell.cell_contents)
        # A module that the function uses counts through those of its attributes that the function names.
        spaces = [(function.__globals__, globals_used), *((vars(module), attributes) for module in modules)]
        for space, names in spaces:
            for name in names:
                if name not in space or name.startswith("__"):
                    continue
                value = space[name]
                if isinstance(value, ModuleType):
                    if self._is_own(value.__name__) and not any(vars(value) is other for other, _ in spaces):
                        spaces.append((vars(value), attributes))
                elif not (name.startswith("_") and isinstance(value, list | dict | set)):
                    self.visit(value)

    def _imported(self, steps: list[dis.Instruction], package: str | None) -> Iterator[ModuleType]:
        """Our or the user's modules that a function imports in its body."""
        for level, step in zip(steps, steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                try:
                    name = resolve_name("." * level.argval + step.argval, package)
                    if self._is_own(name):
                        yield import_module(name)
                except ImportError:
                    continue

    def _is_own(self, module: str) -> bool:
        package = module.partition(".")[0]
        if package in self.packages:
            return package not in sys.stdlib_module_names or package == "__main__"
        if not package or package in sys.stdlib_module_names:
            return False
        loaded = sys.modules.get(package)
        spec = getattr(loaded, "__spec__", None) if loaded else find_spec(package)
        if spec is None:
            return False
        origin = spec.origin or next(iter(spec.submodule_search_locations or []), "")
        return not origin.startswith(_INSTALLED) and "-packages" not in origin

    def _note(self, value: Any) -> None:
        self.digest.update(repr(value).encode(errors="replace") + b"\0")


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
