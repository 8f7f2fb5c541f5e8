"""The code behind a function, as a digest for each function, class and constant that it reaches.

The user's own modules are followed instruction by instruction, so comments, docstrings, layout and unrelated functions
do not count. The functions and classes of installed libraries, simstudy among them, count by name, and their objects
by content. A variable that the code itself assigns to or fills is working storage, and its content does not count.
"""

import random
import sys
import sysconfig
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec, resolve_name
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from simstudy.core.objects import bytecode, identity

INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})
_ABSENT, _WORKING_STORAGE = "absent", "working storage"
# With these, code can reach a module's functions by names that it never spells out.
_BY_ANY_NAME = {"getattr", "globals", "vars", "eval", "exec"}

# Values, each with the name under which a message would speak of it.
Roots = list[tuple[str, Any]]


class Variable(NamedTuple):
    """A name in a module."""

    space: dict[str, Any]
    name: str

    @property
    def module(self) -> str:
        return str(self.space.get("__name__", ""))

    @property
    def label(self) -> str:
        return self.name if self.module == "__main__" else f"{self.module}.{self.name}"

    @property
    def key(self) -> tuple[int, str]:
        return id(self.space), self.name

    @property
    def is_imported(self) -> bool:
        """Whether another process gets it by importing its module. A script's variables travel by pickle."""
        return self.module != "__main__" and getattr(sys.modules.get(self.module), "__dict__", None) is self.space


@dataclass
class Fingerprint:
    """`parts` has a digest for each variable reached, under its name. `imported` holds the variables that a worker
    gets by import, and `unseen` names what could not be looked into. `by_key` has the digests under the keys by which
    `identity.before_use` knows them. `packages` has the top-level name of every module reached, and `foreign` the
    objects that state their own identity, as functions in R do."""

    parts: dict[str, str] = field(default_factory=dict)
    by_key: dict[Hashable, str] = field(default_factory=dict)
    imported: dict[str, Variable] = field(default_factory=dict)
    unseen: list[str] = field(default_factory=list)
    packages: set[str] = field(default_factory=set)
    foreign: list[Any] = field(default_factory=list)


class CodeReader:
    """Takes fingerprints, looking at each variable once. The packages of the given functions count as the user's own
    even if they are installed."""

    def __init__(self, functions: Iterable[Any]) -> None:
        modules = (getattr(getattr(function, "func", function), "__module__", "") for function in functions)
        self._own = {str(module).partition(".")[0]: True for module in modules} | {"__main__": True, "simstudy": False}
        self._own |= dict.fromkeys(sys.stdlib_module_names - {"__main__"}, False)
        self._walks: dict[tuple[int, str], tuple[str, _Walk]] = {}

    def fingerprint(self, roots: Roots) -> Fingerprint:
        """The fingerprint of some named values, and of all that they lead to."""
        walks: list[tuple[str, Variable | None, str, _Walk]] = []
        for label, value in roots:
            walks.append((label, None, *self._walk((id(value), label), value)))
        reached: set[tuple[int, str]] = set()
        for _, _, _, walk in walks:  # The list grows as variables are reached.
            for variable in walk.uses:
                if variable.key not in reached:
                    reached.add(variable.key)
                    value = variable.space.get(variable.name, _ABSENT)
                    walks.append((variable.label, variable, *self._walk(variable.key, value)))
        storage = {key for _, _, _, walk in walks for key in walk.storage}
        found = Fingerprint()
        digests: dict[str, set[str]] = {}
        for label, place, digest, walk in walks:
            if place is not None and place.key in storage:
                digest = _WORKING_STORAGE
            else:
                found.unseen += [f"{label} (a {kind})" for kind in sorted(walk.unseen)]
            found.packages |= {module.partition(".")[0] for module in walk.modules}
            found.foreign += walk.foreign
            key = label if place else ("code", id(walk.value))
            found.by_key[key] = identity.before_use(key, digest)
            digests.setdefault(label, set()).add(found.by_key[key])
            if place is not None and place.is_imported:
                found.imported[label] = place
        # A label has several digests if it names a list of objects, or if a module was imported twice.
        found.parts = {label: "+".join(sorted(own)) for label, own in digests.items()}
        return found

    def _walk(self, key: tuple[int, str], value: Any) -> tuple[str, "_Walk"]:
        if key not in self._walks:
            walk = _Walk(self, value)
            self._walks[key] = (walk.digest(value), walk)
        return self._walks[key]

    def is_own(self, module: str) -> bool:
        """Whether a module is the user's, and not an installed library's."""
        package = module.partition(".")[0]
        if package not in self._own:
            self._own[package] = bool(package) and not is_installed(package)
        return self._own[package]


def is_installed(package: str) -> bool:
    loaded = sys.modules.get(package)
    spec = getattr(loaded, "__spec__", None) if loaded else find_spec(package)
    if spec is None:
        return False
    origin = spec.origin or next(iter(spec.submodule_search_locations or []), "")
    return origin.startswith(INSTALLED) or "-packages" in origin


class _Walk(identity.Digester):
    """Digests one value. `uses` collects the variables that its code refers to, and `storage` those that it alters.
    `modules` collects the names of the modules that it draws on."""

    def __init__(self, reader: CodeReader, value: Any) -> None:
        super().__init__()
        self.reader, self.value = reader, value
        self.uses: list[Variable] = []
        self.storage: set[tuple[int, str]] = set()
        self.modules: set[str] = set()
        self.foreign: list[Any] = []

    def function_parts(self, function: FunctionType) -> Iterable[Any]:
        self.modules.add(str(function.__module__))
        if self._stands_in_own_module(function):
            return ["function", function.__name__]
        if not self.reader.is_own(function.__globals__.get("__name__", "")):
            if identity.is_importable(function) and not self.reader.is_own(str(function.__module__)):
                return [identity.short_name(function)]
            # A library's wrapper, which may enclose a function of the user's.
            return [function.__qualname__, identity.bound_values(function), getattr(function, "__wrapped__", None)]
        reading, bound = bytecode.reading_of(function.__code__), identity.bound_values(function)
        modules = {name: value for name, value in bound.items() if isinstance(value, ModuleType)}
        self._follow(function, reading, list(modules.values()))
        values = bound | {name: module.__name__ for name, module in modules.items()}
        return ["function", function.__code__, values, vars(function) or None]

    def class_parts(self, kind: type) -> Iterable[Any]:
        self.modules.add(str(kind.__module__))
        if self._stands_in_own_module(kind) or not self.reader.is_own(kind.__module__):
            return [identity.short_name(kind)]
        members = sorted(vars(kind).items())
        return ["class", kind.__name__, kind.__bases__, *(pair for pair in members if _is_behaviour(*pair))]

    def module_parts(self, module: ModuleType) -> Iterable[Any]:
        """A module that is passed around may be asked for anything that it holds."""
        self.modules.add(module.__name__)
        if self.reader.is_own(module.__name__):
            names = [name for name, value in vars(module).items() if not isinstance(value, ModuleType)]
            self.uses += [Variable(vars(module), name) for name in names if not name.startswith("__")]
        return super().module_parts(module)

    def object_parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, np.random.Generator | np.random.RandomState | np.random.BitGenerator | random.Random):
            return [type(value).__name__]  # Its state moves with every draw.
        if hasattr(type(value), "identity_parts"):
            self.foreign.append(value)
        return super().object_parts(value)

    def _stands_in_own_module(self, named: Any) -> bool:
        """If so, it is digested once, as that module's variable, however it is reached."""
        variable = Variable(getattr(sys.modules.get(str(named.__module__)), "__dict__", {}), named.__name__)
        if not (variable.is_imported and variable.space.get(variable.name) is named):
            return False
        if not self.reader.is_own(variable.module):
            return False
        self.uses.append(variable)
        return named is not self.value

    def _follow(self, function: FunctionType, reading: bytecode.Reading, modules: list[ModuleType]) -> None:
        """Note the function's globals, and those attributes of the user's modules that it names."""
        by_any_name = bool(_BY_ANY_NAME.intersection(reading.globals))
        names = list(reading.globals)
        if by_any_name and {"globals", "eval", "exec"}.intersection(reading.globals):
            names += _defined_in(function.__globals__)
        modules += self._use(function.__globals__, names, reading)
        modules += self._imported(reading, function.__globals__.get("__package__"))
        self.modules.update(written for level, written in reading.imports if level == 0)
        followed: set[str] = set()
        for module in modules:  # The list grows with the submodules that are named.
            if module.__name__ not in followed and self.reader.is_own(module.__name__):
                followed.add(module.__name__)
                names = [name for name in reading.attributes if name in vars(module)]
                if by_any_name:
                    names += _defined_in(vars(module))
                modules += self._use(vars(module), names, reading)
        self.modules.update(module.__name__ for module in modules)

    def _use(self, space: dict[str, Any], names: list[str], reading: bytecode.Reading) -> list[ModuleType]:
        """Note the variables, and return those that are modules."""
        modules = []
        for name in names:
            value, variable = space.get(name), Variable(space, name)
            if isinstance(value, ModuleType):
                modules.append(value)
                self.uses.append(_module_variable(variable, value))
            elif not name.startswith("__"):
                self.uses.append(variable)
                if identity.is_working_storage(name, value, reading):
                    self.storage.add(variable.key)
        return modules

    def _imported(self, reading: bytecode.Reading, package: str | None) -> Iterator[ModuleType]:
        """The user's modules that a function imports in its body."""
        for level, written in reading.imports:
            with suppress(ImportError, ValueError):
                name = resolve_name("." * level + written, package)
                if self.reader.is_own(name):
                    module = import_module(name)
                    # ``from package import submodule`` names a module that may not be loaded yet.
                    for attribute in reading.attributes if hasattr(module, "__path__") else ():
                        if attribute not in vars(module) and find_spec(f"{name}.{attribute}"):
                            import_module(f"{name}.{attribute}")
                    yield module


def _module_variable(variable: Variable, module: ModuleType) -> Variable:
    """A stand-in that holds the module's name, since ``import one as lib`` may become ``import other as lib``."""
    return Variable({"__name__": variable.module, variable.name: module.__name__}, variable.name)


def _defined_in(space: dict[str, Any]) -> list[str]:
    """A module's own functions and classes."""
    module = space.get("__name__")
    return [name for name, v in space.items() if isinstance(v, FunctionType | type) and v.__module__ == module]


def _is_behaviour(name: str, member: Any) -> bool:
    """Whether a member of a class is a method or a constant, and not Python's own bookkeeping."""
    if name.startswith("__") and name.endswith("__"):
        return isinstance(member, FunctionType | staticmethod | classmethod) and not name.startswith("__annotate")
    return name not in ("_abc_impl", "_value2member_map_")
