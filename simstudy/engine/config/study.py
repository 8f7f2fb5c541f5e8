"""A study: a generator, its cells, estimators, a seed and a replicate count."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from simstudy.core import InputError, checks
from simstudy.core.values import name_of, plain
from simstudy.rbridge import usage

from .axes import as_list, column_type
from .design import design_of
from .exclusions import Exclusions
from .functions import Signature, function_of
from .grid import Cell, CellMaker
from .methods import Method

MAX_REPLICATES = 100_000_000


@dataclass(frozen=True)
class Study:
    """Everything that decides the results. Make one with `build`.

    Attributes
    ----------
    axes
        Each grid axis's column type.
    shared_axes
        The axes that have common random numbers.
    idle_exclusions
        The values in `exclude` that the study lacks.
    about
        What reports show: the title, notes, layout and so on. The engine only stores it.
    changes
        How the study departs from its scenario's file, as config keys and values.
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
    setup: Callable[..., Any] | None = None
    score: Callable[..., Any] | None = None
    shared_axes: tuple[str, ...] = ()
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
        grid: Any = None,
        variants: Mapping[str, Any] | None = None,
        exclude: Sequence[Mapping[str, Any]] = (),
        setup: Any = None,
        score: Any = None,
        common_random_numbers: str | Sequence[str] | None = (),
        seed: int = 1,
        replicates: int = 1000,
    ) -> "Study":
        """Check the parts against each other, without running any of them."""
        replicates = checks.count("replicates", replicates, at_most=MAX_REPLICATES)
        seed = checks.count("seed", seed, at_least=0)
        if not estimators:
            raise InputError("there are no estimators to run: list some, as in 'estimators=[naive]'")
        usage.serve_study(None)
        generator = function_of(generator, "generator")
        setup = None if setup is None else function_of(setup, "setup")
        score = None if score is None else function_of(score, "score")
        if score is not None:
            Signature(score, ("estimates", "data", "truth"))
        signature = Signature.of_study(generator, setup)
        params = signature.as_declared(checks.mapping("params", params))
        variants = checks.mapping("variants", variants)
        variants = {k: v and signature.as_declared(checks.mapping(f"variants.{k}", v)) for k, v in variants.items()}
        design = design_of(grid, variants, signature.usual | params)
        shared = [
            checks.choice("axis in common_random_numbers", axis, list(design.axes))
            for axis in as_list(common_random_numbers or [])
        ]
        methods = _methods(estimators, score)
        exclusions = Exclusions(exclude, design.axes, methods)
        fixed = {key: value for key, value in params.items() if key not in design.axes}
        maker = CellMaker(generator, setup, fixed, variants, shared)
        cells = maker.cells(design, exclusions, frozenset(method.name for method in methods))
        return cls(
            name,
            generator,
            fixed,
            variants,
            {axis: column_type(points, signature.is_whole_number(axis)) for axis, points in design.axes.items()},
            cells,
            tuple(method for method in methods if any(method.name not in cell.left_out for cell in cells)),
            seed,
            replicates,
            setup,
            score,
            tuple(sorted(set(shared))),
            tuple(dict.fromkeys(exclusions.idle)),
        )

    @property
    def signature(self) -> Signature:
        return Signature.of_study(self.generator, self.setup)

    def identity(self) -> dict[str, Any]:
        """What must match, beside each shared variant and estimator, for results to share a folder."""
        params = {f"params.{key}": value for key, value in self.signature.changed(self.params).items()}
        identity = {"generator": name_of(self.generator), **params, "grid": sorted(self.axes), "seed": self.seed}
        if self.setup is not None:
            identity["setup"] = name_of(self.setup)
        if self.shared_axes:
            identity["common_random_numbers"] = list(self.shared_axes)
        return identity

    def resolved_params(self) -> dict[str, Any]:
        """Every fixed parameter, the defaults included."""
        everything = {**self.signature.defaults, **plain(self.params)}
        return {key: value for key, value in everything.items() if key not in self.axes}

    @property
    def is_all_ours(self) -> bool:
        """Whether it runs nothing but built-in generators and estimators."""
        modules = [str(getattr(function, "__module__", "")) for function in self.functions()]
        return all(module.startswith(("simstudy.scenarios.", "simstudy.estimators.")) for module in modules)

    def functions(self) -> list[Callable[..., Any]]:
        """The generator, the estimators, and any setup and score."""
        return [self.generator, *(method.function for method in self.methods), *filter(None, [self.setup, self.score])]

    def left_out(self) -> set[tuple[str, str]]:
        """Each (condition, estimator) that is not to be run."""
        return {(cell.condition, name) for cell in self.cells for name in cell.left_out}


def _methods(estimators: Mapping[str, Any], score: Callable[..., Any] | None) -> list[Method]:
    methods: list[Method] = []
    for name, entry in estimators.items():
        methods += [entry] if isinstance(entry, Method) else Method.along_grid(name, entry)
    names = [method.name for method in methods]
    for method in methods:
        if names.count(method.name) > 1:
            raise InputError(f"two estimators are called {method.name}")
        method.signature.check(method.settings, f"setting of {method.stream_name}", f"estimator.{method.stream_name}")
    return [replace(method, score=score) for method in methods]
