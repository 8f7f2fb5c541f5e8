"""From a design to its cells."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from simstudy.core.errors import InputError, unknown
from simstudy.core.values import condition, plain, text

from .axes import VARIANT
from .design import Conditions
from .exclusions import Exclusions
from .functions import Signature


@dataclass
class Setup:
    """One call of a study's setup. The cells that give it the same `arguments` share it, and so its `result`.

    `streams` keys its random numbers, and `generator` is the signature that the result must fit.
    """

    function: Callable[..., Any]
    arguments: dict[str, Any]
    streams: dict[str, Any]
    generator: Signature
    result: dict[str, Any] | None = None

    def checked(self, result: Any, params: Mapping[str, Any]) -> dict[str, Any]:
        if not isinstance(result, Mapping):
            raise InputError(f"the setup must return a dict of further arguments for the generator, not {result!r:.60}")
        for name in result:
            if name in params:
                raise InputError(f"the setup returns {name}, which the design sets too: remove one of the two")
            if not self.generator.takes(name):
                raise InputError(
                    f"the setup returns {unknown('parameter of the generator', name, self.generator.named)}"
                )
        self.generator.check({**params, **result}, "parameter", "params")
        return dict(result)


@dataclass(frozen=True)
class Cell:
    """One point of the grid.

    Attributes
    ----------
    condition
        The cell's name.
    values, labels, typed
        Its value on each axis: as the generator gets it, as a table shows it, and as the user typed it.
    params
        What the generator is given, beside the result of any `setup`.
    changed
        The parameters that differ from their defaults, in `plain` form.
    streams
        Those of them that key the random streams: all but the axes that have common random numbers.
    left_out
        The estimators that do not run in this cell.
    """

    condition: str
    values: dict[str, Any]
    labels: dict[str, Any]
    typed: dict[str, Any]
    params: dict[str, Any]
    changed: dict[str, Any]
    streams: dict[str, Any]
    setup: Setup | None = None
    left_out: frozenset[str] = frozenset()


class CellMaker:
    """Makes a study's cells. `signature` has the parameters of the generator and of any `setup` together."""

    def __init__(
        self,
        generator: Callable[..., Any],
        setup: Callable[..., Any] | None,
        params: Mapping[str, Any],
        variants: Mapping[str, Mapping[str, Any] | None],
        shared_axes: Sequence[str],
    ) -> None:
        self.generator, self.signature = Signature(generator, ("rng",)), Signature.of_study(generator, setup)
        self.setup, self.setup_signature = setup, setup and Signature(setup, ("rng",))
        self.params, self.variants, self.shared_axes = params, variants, shared_axes
        # Naming an object takes a digest of it, so each is named once and not once for each cell.
        self._named_params = plain(params)
        self._named_variants = {name: plain(values or {}) for name, values in variants.items()}
        self._setups: dict[str, Setup] = {}

    def cells(self, design: Conditions, exclusions: Exclusions, estimators: frozenset[str]) -> tuple[Cell, ...]:
        """Every cell of the design that has an estimator left to run."""
        cells = []
        for points in design:
            labels = {axis: point.label for axis, point in points.items()}
            left_out = exclusions.left_out(labels, estimators)
            if left_out == estimators:
                continue
            values = self.signature.as_declared({axis: point.value for axis, point in points.items()})
            names = {axis: point.name for axis, point in points.items()}
            arguments = self._layered(self.params, self.variants, values)
            named = self._layered(self._named_params, self._named_variants, names)
            changed = streams = self.signature.changed(named)
            if self.shared_axes:
                unshared = {axis: name for axis, name in names.items() if axis not in self.shared_axes}
                streams = self.signature.changed(self._layered(self._named_params, self._named_variants, unshared))
            self.signature.check(arguments, "parameter", "params", complete=self.setup is None)
            params = {name: value for name, value in arguments.items() if self.generator.takes(name)}
            typed = {axis: point.typed for axis, point in points.items()}
            setup = self._setup(arguments, named, streams)
            cells.append(Cell(condition(labels), values, labels, typed, params, changed, streams, setup, left_out))
        if not cells:
            raise InputError("exclude leaves no cell of the grid; 'exclude=[]' keeps them all")
        return tuple(cells)

    def _layered(
        self, params: Mapping[str, Any], variants: Mapping[str, Any], own: Mapping[str, Any]
    ) -> dict[str, Any]:
        """An axis overrides a variant, and a variant overrides the fixed parameters."""
        if not (variants and VARIANT in own):
            return {**params, **own}
        return {**params, **(variants[own[VARIANT]] or {}), **{k: v for k, v in own.items() if k != VARIANT}}

    def _setup(
        self, arguments: Mapping[str, Any], named: Mapping[str, Any], streams: Mapping[str, Any]
    ) -> Setup | None:
        signature = self.setup_signature
        if self.setup is None or not isinstance(signature, Signature):
            return None
        key = text({name: value for name, value in named.items() if signature.takes(name)})
        if key not in self._setups:
            # A parameter that has no value, and no default in the setup, takes the generator's default.
            usual = {k: v for k, v in self.generator.usual.items() if k in signature.named and k not in signature.usual}
            own = usual | {name: value for name, value in arguments.items() if signature.takes(name)}
            signature.check(own, "parameter", "params")
            own_streams = {name: value for name, value in streams.items() if signature.takes(name)}
            self._setups[key] = Setup(self.setup, own, own_streams, self.generator)
        return self._setups[key]
