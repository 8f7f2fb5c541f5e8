"""A study: a generator, its cells, estimators, a seed and a replicate count."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from simstudy.core import InputError, checks
from simstudy.core.values import name_of, plain

from .axes import as_list, as_meant, axes_of, column_type
from .functions import Signature, locate, uses_argument
from .grid import Cell, cells_of, rules_of, unmatched

MAX_REPLICATES = 100_000_000


@dataclass(frozen=True)
class Method:
    """An estimator under its name in a study, with its settings and, if limited, the targets to keep."""

    name: str
    function: Callable[..., Any]
    settings: dict[str, Any]
    only_targets: tuple[str, ...] | None = None

    @classmethod
    def build(cls, name: str, entry: Any) -> "Method":
        """From a function, its import path, or ``{_target_: either, **settings}``."""
        settings = dict(entry) if isinstance(entry, Mapping) else {"_target_": entry}
        function = locate(settings.pop("_target_", None), f"estimator.{name}._target_")
        only = settings.pop("only_targets", None)
        settings = Signature(function, ("data", "rng")).as_declared(settings)
        return cls(name, function, settings, None if only is None else tuple(as_list(only)))

    @property
    def signature(self) -> Signature:
        return Signature(self.function, ("data", "rng"))

    @cached_property
    def draws(self) -> bool:
        """Whether it may use its `rng`. Making a stream can cost more than a small fit."""
        return uses_argument(self.function, 1)

    @cached_property
    def is_built_in(self) -> bool:
        """Our own estimators are tested to leave their data alone, and so need no copy."""
        return str(getattr(self.function, "__module__", "")).startswith("simstudy.estimators.")

    def identity(self) -> dict[str, Any]:
        """What must match for two runs' results to belong together."""
        only = {} if self.only_targets is None else {"only_targets": list(self.only_targets)}
        return {"_target_": name_of(self.function), **self.signature.changed(self.settings), **only}


@dataclass(frozen=True)
class Study:
    """Everything that decides the results. Make one with `build`.

    `axes` gives each grid axis's column type. `about` is what reports show (title, notes, layout and
    so on); the engine only stores it. `changes` lists, as config keys and values, how the study
    departs from its scenario's file. `idle_exclusions` are the values in `exclude` that the grid lacks.
    """

    name: str
    generator: Callable[..., Any]
    params: dict[str, Any]
    variants: dict[str, Any]
    axes: dict[str, str]
    cells: tuple[Cell, ...]
    methods: tuple[Method, ...]
    seed: int
    replicates: int
    idle_exclusions: tuple[str, ...] = ()
    about: dict[str, Any] = field(default_factory=dict)
    changes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def build(
        cls,
        name: str,
        generator: Any,
        estimators: Mapping[str, Any],
        *,
        params: Mapping[str, Any] | None = None,
        grid: Mapping[str, Any] | None = None,
        variants: Mapping[str, Any] | None = None,
        exclude: Sequence[Mapping[str, Any]] = (),
        seed: int = 1,
        replicates: int = 1000,
    ) -> "Study":
        """Check the parts against each other, without running any of them."""
        replicates = checks.count("replicates", replicates, at_most=MAX_REPLICATES)
        seed = checks.count("seed", seed, at_least=0)
        params, variants = checks.mapping("params", params), checks.mapping("variants", variants)
        for variant, values in variants.items():
            checks.mapping(f"variants.{variant}", values)
        axes = axes_of(checks.mapping("grid", grid), variants)
        if not estimators:
            raise InputError("there are no estimators to run: list some, as in 'estimators=[naive]'")
        function = locate(generator.get("_target_") if isinstance(generator, Mapping) else generator, "generator")
        signature = Signature(function, ("rng",))
        params = signature.as_declared(params)
        variants = {variant: values and signature.as_declared(values) for variant, values in variants.items()}
        rules = rules_of([checks.mapping("each entry of exclude", rule) for rule in as_list(exclude)], axes)
        cells = cells_of(axes, params, variants, rules, signature)
        methods = tuple(Method.build(key, entry) for key, entry in estimators.items())
        for method in methods:
            method.signature.check(method.settings, f"setting of {method.name}", f"estimator.{method.name}")
        types = {axis: column_type(axis, as_meant(values), signature) for axis, values in axes.items()}
        fixed = {key: value for key, value in params.items() if key not in axes}
        return cls(
            name, function, fixed, variants, types, cells, methods, seed, replicates, tuple(unmatched(rules, axes))
        )

    @property
    def signature(self) -> Signature:
        return Signature(self.generator, ("rng",))

    def identity(self) -> dict[str, Any]:
        """What must match, beside each shared variant and estimator, for results to share a folder."""
        params = {f"params.{key}": value for key, value in self.signature.changed(self.params).items()}
        return {"generator": name_of(self.generator), **params, "grid": sorted(self.axes), "seed": self.seed}

    def resolved_params(self) -> dict[str, Any]:
        """Every fixed parameter, the generator's defaults included."""
        everything = {**self.signature.defaults, **plain(self.params)}
        return {key: value for key, value in everything.items() if key not in self.axes}
