"""An estimator as a study runs it: under a name, with its settings."""

import inspect
import itertools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from simstudy.core import InputError
from simstudy.core.values import name_of, with_settings
from simstudy.rbridge import RFunction, RValue

from .axes import as_list, points_of
from .functions import Signature, function_of, uses_argument

MAX_SETTINGS = 1000
# A second parameter whose default is None is the estimator's random numbers only if it is named for them.
_RANDOM = re.compile(r"rng|rand|seed|gen(erator)?$|^[_rg]s?$", re.IGNORECASE)


@dataclass(frozen=True)
class Method:
    """An estimator under its name in a study.

    Attributes
    ----------
    only_targets
        The targets to store, if not all.
    score
        The study's score, which is called after each fit.
    of, at
        For one of a grid of settings: the estimator's own name, and this point of its grid.
    """

    name: str
    function: Callable[..., Any]
    settings: dict[str, Any]
    only_targets: tuple[str, ...] | None = None
    score: Callable[..., Any] | None = None
    of: str | None = None
    at: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def build(cls, name: str, entry: Any) -> "Method":
        """From a function, its import path, or ``{_target_: either, **settings}``. Any grid is left out."""
        return cls._parse(name, entry)[0]

    @classmethod
    def along_grid(cls, name: str, entry: Any) -> list["Method"]:
        """As `build`, with a method for each combination of the settings in ``grid``."""
        method, grid = cls._parse(name, entry)
        axes = {
            key: points_of(f"estimator.{name}.grid.{key}", values) for key, values in grid.items() if values is not None
        }
        if not axes:
            return [method]
        if math.prod(map(len, axes.values())) > MAX_SETTINGS:
            raise InputError(f"estimator.{name}.grid has over {MAX_SETTINGS:,} combinations, which is the limit")
        methods = []
        for points in itertools.product(*axes.values()):
            at = {key: point.label for key, point in zip(axes, points, strict=True)}
            values = method.signature.as_declared({key: point.value for key, point in zip(axes, points, strict=True)})
            settings = method.settings | values
            methods.append(cls(with_settings(name, at), method.function, settings, method.only_targets, of=name, at=at))
        return methods

    @classmethod
    def _parse(cls, name: str, entry: Any) -> tuple["Method", dict[str, Any]]:
        settings = dict(entry) if isinstance(entry, Mapping) else {"_target_": entry}
        function = function_of(settings.pop("_target_", None), f"estimator.{name}._target_")
        only = settings.pop("only_targets", None)
        signature = Signature(function, ("data",))
        # A function may have a setting of its own that is called grid.
        is_grid = "grid" in settings and isinstance(settings["grid"], Mapping | None) and "grid" not in signature.named
        grid = dict(settings.pop("grid") or {}) if is_grid else {}
        return cls(
            name, function, signature.as_declared(settings), None if only is None else tuple(as_list(only))
        ), grid

    @cached_property
    def _rng_place(self) -> int | str | None:
        """1 if the function takes `rng` second, "rng" if it takes it by that name elsewhere, and otherwise None."""
        parameters = list(inspect.signature(self.function).parameters.values())
        if any(p.kind is p.VAR_POSITIONAL for p in parameters[:2]):
            return 1
        second = parameters[1] if len(parameters) > 1 else None
        if second is None or second.kind is second.VAR_KEYWORD:
            return None
        if any(p.name == "rng" and (p is not second or p.kind is p.KEYWORD_ONLY) for p in parameters[1:]):
            return "rng"
        if second.kind is second.KEYWORD_ONLY or second.name in self.settings:
            return None
        is_random = second.default is second.empty or (second.default is None and _RANDOM.search(second.name))
        return 1 if is_random or second.name == "rng" else None

    def call(self, data: Any, rng: Any, settings: Mapping[str, Any], through: Callable[..., Any] | None = None) -> Any:
        """Call the function, or have `through` call it."""
        if type(data) is RValue and not isinstance(self.function, RFunction):
            data = data.in_python()
        place = self._rng_place
        if place == 1 and through is None:
            return self.function(data, rng, **settings)
        arguments = (data, rng) if place == 1 else (data,)
        keywords = {**settings, "rng": rng} if place == "rng" else settings
        return through(self.function, *arguments, **keywords) if through else self.function(*arguments, **keywords)

    @property
    def signature(self) -> Signature:
        return Signature(self.function, ("data", "rng") if self._rng_place == 1 else ("data",), without="rng")

    @cached_property
    def draws(self) -> bool:
        """Whether it may use its `rng`. Making a stream can cost more than a small fit."""
        return self._rng_place == "rng" or (self._rng_place == 1 and uses_argument(self.function, 1))

    @cached_property
    def stream_name(self) -> str:
        """Every point of a grid of settings has the random numbers that the estimator has without a grid."""
        return self.of or self.name

    @cached_property
    def leaves_data_alone(self) -> bool:
        """Our own estimators are tested to, and R gets a copy; so these need none made for them."""
        is_ours = str(getattr(self.function, "__module__", "")).startswith("simstudy.estimators.")
        return is_ours or isinstance(self.function, RFunction)

    def identity(self) -> dict[str, Any]:
        """What must match for two runs' results to belong together."""
        only = {} if self.only_targets is None else {"only_targets": list(self.only_targets)}
        return {"_target_": name_of(self.function), **self.signature.changed(self.settings), **only}
