"""Finding a user's function, and matching arguments to its signature."""

import dis
import inspect
import re
import traceback
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from simstudy.core.errors import InputError, unknown
from simstudy.core.values import name_of, plain


def locate(target: object, role: str) -> Callable[..., Any]:
    """The function itself, given it or its import path."""
    if callable(target):
        return target
    if not isinstance(target, str) or "." not in target.strip("."):
        raise InputError(f"{role} must name a function as module.function, not {target!r}")
    module_name, name = target.rsplit(".", 1)
    try:
        module = import_module(module_name)
    except ModuleNotFoundError as error:
        raise InputError(f"{role}: cannot import {module_name}: {error}") from None
    except Exception as error:
        raise InputError(f"{role}: importing {module_name} failed with {describe(error)}") from error
    function: object = getattr(module, name, None)
    if not callable(function):
        public = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise InputError(f"{role}: {unknown(f'function of {module_name}', name, public)}")
    return function


def describe(error: BaseException) -> str:
    """An exception on one line, with the innermost place in the user's or our own code."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [f for f in frames if "site-packages" not in f.filename and not f.filename.startswith("<frozen")]
    frame = (own or frames)[-1] if frames else None
    place = f" (in {frame.name}, {Path(frame.filename).name}:{frame.lineno})" if frame else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"


def uses_argument(function: Callable[..., Any], position: int) -> bool:
    """False only for a plain function whose code cannot reach its argument at this position."""
    if not inspect.isfunction(function) or function.__code__.co_argcount <= position:
        return True
    code = function.__code__
    name = code.co_varnames[position]
    if name in code.co_cellvars or {"locals", "vars", "eval", "exec", "f_locals", "breakpoint"} & set(code.co_names):
        return True
    steps = (step for step in dis.get_instructions(code) if "FAST" in step.opname)
    return any(name in (step.argval if isinstance(step.argval, tuple) else [step.argval]) for step in steps)


class Signature:
    """The named arguments that a function takes after those the engine passes by position."""

    def __init__(self, function: Callable[..., Any], leading: tuple[str, ...]) -> None:
        parameters = list(inspect.signature(function).parameters.values())
        positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
        if len(positional) < len(leading) and not any(p.kind is p.VAR_POSITIONAL for p in parameters):
            raise InputError(f"{name_of(function)} must take ({', '.join(leading)}) as its first arguments")
        named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        self.named = {p.name: p for p in named[min(len(leading), len(positional)) :]}
        self.open = any(p.kind is p.VAR_KEYWORD for p in parameters)
        self.defaults = {p.name: plain(p.default) for p in self.named.values() if p.default is not p.empty}

    def check(self, arguments: Mapping[str, Any], kind: str, prefix: str) -> None:
        """Refuse an argument that the function does not take, or the lack of one that it needs."""
        for name in arguments:
            if name not in self.named and not self.open:
                raise unknown(kind, name, self.named)
        for name in self.named:
            if name not in arguments and name not in self.defaults:
                raise InputError(f"the {kind} '{name}' has no value: set {prefix}.{name}")

    def changed(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments that differ from the function's defaults, in `plain` form."""
        given: dict[str, Any] = plain(arguments)
        return {k: v for k, v in given.items() if k not in self.defaults or v != self.defaults[k]}

    def is_whole_number(self, name: str) -> bool:
        """Whether the argument is declared an int, and never a float."""
        declared = str(self.named[name].annotation) if name in self.named else ""
        return set(re.findall(r"\w+", declared)) - {"class", "typing", "Optional", "Union", "None"} == {"int"}

    def as_declared(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments, with an int for a value such as 1e2 where an int is declared."""
        return {
            name: int(value)
            if isinstance(value, float) and value.is_integer() and self.is_whole_number(name)
            else value
            for name, value in arguments.items()
        }
