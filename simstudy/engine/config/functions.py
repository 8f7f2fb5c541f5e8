"""Finding a user's function, and matching arguments to its signature."""

import dis
import inspect
import re
from collections.abc import Callable, Mapping
from copy import copy
from typing import Any

from simstudy.core.errors import InputError, unknown
from simstudy.core.objects.locating import locate
from simstudy.core.values import name_of, plain
from simstudy.rbridge import RFunction, r_target


def function_of(target: object, role: str) -> Callable[..., Any]:
    """The function that a config names: as itself, ``module.function``, ``file.R:function`` or ``{_target_: any}``."""
    if isinstance(target, Mapping):
        target = target.get("_target_")
    if isinstance(target, RFunction):
        # Its file may have been edited since it was made, and another study may still be running the old text.
        target = copy(target)
        target.read()
    function: Callable[..., Any] = r_target(target) or locate(target, role)
    return function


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
    """The named arguments that a function takes after those the engine passes by position, and `without` one more.

    `usual` has their defaults, and `defaults` the same in `plain` form. With `open` it takes any other name too.
    """

    def __init__(self, function: Callable[..., Any], leading: tuple[str, ...], without: str | None = None) -> None:
        if isinstance(function, RFunction):
            # R itself says so if an argument is missing, and knows the defaults.
            names = function.arguments[1:] if leading[0] == "data" else function.arguments
            self.named: dict[str, str] = dict.fromkeys((name for name in names if name != "..."), "")
            self.open, self.required = "..." in names, set()
            self.usual: dict[str, Any] = {}
            self.defaults: dict[str, Any] = {}
            return
        parameters = list(inspect.signature(function).parameters.values())
        positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
        if len(positional) < len(leading) and not any(p.kind is p.VAR_POSITIONAL for p in parameters):
            raise InputError(f"{name_of(function)} must take ({', '.join(leading)}) as its first arguments")
        named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        named = [p for p in named[min(len(leading), len(positional)) :] if p.name != without]
        self.named = {p.name: str(p.annotation) for p in named}
        self.open = any(p.kind is p.VAR_KEYWORD for p in parameters)
        self.usual = {p.name: p.default for p in named if p.default is not p.empty}
        self.required = self.named.keys() - self.usual.keys()
        self.defaults = {name: plain(value) for name, value in self.usual.items()}

    @classmethod
    def of_study(cls, generator: Callable[..., Any], setup: Callable[..., Any] | None) -> "Signature":
        """The parameters of a generator and its setup together."""
        both = cls(generator, ("rng",))
        if setup is not None:
            own = cls(setup, ("rng",))
            both.named = own.named | {k: v for k, v in both.named.items() if k not in own.named or "empty" not in v}
            both.usual, both.defaults = own.usual | both.usual, own.defaults | both.defaults
            both.open = both.open or own.open
        return both

    def takes(self, name: str) -> bool:
        return self.open or name in self.named

    def check(self, arguments: Mapping[str, Any], kind: str, prefix: str, complete: bool = True) -> None:
        """Refuse an argument that the function does not take; and, if these are all, the lack of one that it needs."""
        for name in arguments:
            if not self.takes(name):
                raise unknown(kind, name, self.named)
        for name in self.named if complete else ():
            if name not in arguments and name in self.required:
                raise InputError(f"the {kind} '{name}' has no value: set {prefix}.{name}")

    def changed(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments that differ from the function's defaults, in `plain` form."""
        given: dict[str, Any] = plain(arguments)
        return {k: v for k, v in given.items() if k not in self.defaults or v != self.defaults[k]}

    def is_whole_number(self, name: str) -> bool:
        """Whether the argument is declared an int, and never a float."""
        declared = self.named.get(name, "")
        return set(re.findall(r"\w+", declared)) - {"class", "typing", "Optional", "Union", "None"} == {"int"}

    def as_declared(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments, with an int for a value such as 1e2 where an int is declared."""
        return {
            name: int(value)
            if isinstance(value, float) and value.is_integer() and self.is_whole_number(name)
            else value
            for name, value in arguments.items()
        }
