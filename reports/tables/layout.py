"""How a table is arranged."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypedDict

from simstudy.core import InputError, checks

from ..measures.known import Asked, KnownMeasures
from .dimensions import ESTIMATOR, MEASURE, TARGET, VARIANT, Headings

PLACES = ("panels", "rows", "columns")
MAX_DIGITS = 15
Names = str | Sequence[str]


class LayoutKeys(TypedDict, total=False):
    """The keywords that change a table. `Layout` explains each, apart from `null_values`: what `power` tests."""

    panels: Names
    rows: Names
    columns: Names
    measures: Asked
    targets: Names
    average: Names
    labels: Mapping[Any, str]
    order: Mapping[str, Sequence[Any]]
    scale: Mapping[str, float]
    digits: int | Mapping[str, int]
    mcse: Literal["beside", "none", "footnote"]
    caption: str
    label: str
    printed_only: bool
    null_values: Mapping[str, float]


@dataclass(frozen=True)
class Layout:
    """Which measures a table shows, and where each of its dimensions goes.

    Parameters
    ----------
    panels, rows, columns
        The dimensions: ``estimator``, ``target``, ``measure``, the grid's axes, the variants' parameters, and the
        settings on an estimator's grid. One that is not placed, and has several values, makes panels.
    measures
        By default bias, the two SEs, RMSE and coverage; for a test, its rejection rate.
    targets
        The targets to show, in order. By default all.
    average
        The axes to average over.
    reference
        The estimator that the others are set against. By default the first.
    labels
        Headings for dimensions, estimators, targets, measures or the values of axes.
    order
        The order of a dimension's values. By default numbers are sorted, and words come as they were given.
    scale
        A factor for each measure, such as 100 for percentages.
    digits
        The decimals to show, for every measure or for some. By default as many as the Monte Carlo SE supports.
    mcse
        Where the Monte Carlo SEs go: ``beside`` each figure, the largest of each measure in a ``footnote``, or
        ``none``.
    caption, label
        The table's title, in place of the study's; and its label in LaTeX.
    printed_only
        When a run is compared with a paper, show only the figures that the paper printed.
    """

    panels: tuple[str, ...] = ()
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    average: tuple[str, ...] = ()
    reference: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    order: dict[str, Sequence[Any]] = field(default_factory=dict)
    scale: dict[str, float] = field(default_factory=dict)
    digits: int | dict[str, int] | None = None
    mcse: str = "beside"
    caption: str | None = None
    label: str | None = None
    printed_only: bool = False

    @classmethod
    def read(
        cls,
        config: Mapping[str, Any] | None,
        axes: Sequence[str],
        known: KnownMeasures | None = None,
        headings: Headings | None = None,
    ) -> "Layout":
        """From a scenario's ``layout``, with the usual places filled in."""
        if not isinstance(config, Mapping | None):
            raise InputError(f"layout must hold names with values, not {config!r}")
        keys = [entry.name for entry in fields(cls)]
        given = {
            checks.choice("layout key", k, keys): value for k, value in (config or {}).items() if value is not None
        }
        for key in (*PLACES, "measures", "targets", "average"):
            if key in given:
                given[key] = tuple(map(str, given[key] if isinstance(given[key], list | tuple) else [given[key]]))
        for key in ("labels", "scale", "order"):
            if not isinstance(given.get(key, {}), Mapping):
                raise InputError(f"layout.{key} must hold names with values, not {given[key]!r}")
        given["labels"] = {str(key): str(label) for key, label in given.get("labels", {}).items()}
        _check_numbers(given, known or KnownMeasures())
        checks.choice("layout.mcse", given.get("mcse", "beside"), ("beside", "none", "footnote"))
        if not re.fullmatch(r"[A-Za-z0-9:._/+-]+", str(given.get("label", "tab"))):
            raise InputError(f"layout.label may hold letters, digits and : . _ / + -, unlike {given['label']!r}")
        _place(given, axes, headings or Headings())
        return cls(**given)

    def decimals(self, measure: str) -> int | None:
        return self.digits.get(measure) if isinstance(self.digits, Mapping) else self.digits

    def heading(self, dimension: str, value: str, known: KnownMeasures) -> str:
        """The heading of one value of a dimension. A measure's names its scale."""
        if dimension != MEASURE:
            return self.labels.get(value, value)
        factor, words = self.scale.get(value, 1), self.labels.get(value, known[value].label)
        if factor == 1:
            return words
        return f"{words} (%)" if factor == 100 and known[value].is_rate else f"{words} (x {factor:g})"


def _check_numbers(given: dict[str, Any], known: KnownMeasures) -> None:
    digits = given.get("digits")
    known.chosen(
        [*given.get("measures", ()), *given.get("scale", {}), *(digits if isinstance(digits, Mapping) else ())]
    )
    for name, factor in given.get("scale", {}).items():
        checks.number(f"layout.scale.{name}", factor, above=0)
    if isinstance(digits, Mapping):
        given["digits"] = {
            k: checks.count(f"layout.digits.{k}", v, at_least=0, at_most=MAX_DIGITS) for k, v in digits.items()
        }
    elif digits is not None:
        given["digits"] = checks.count("layout.digits", digits, at_least=0, at_most=MAX_DIGITS)


def _place(given: dict[str, Any], axes: Sequence[str], headings: Headings) -> None:
    """Check the dimensions that are placed, and give the others their usual places."""
    average = [checks.choice("axis to average over", axis, axes) for axis in given.get("average", ())]
    usual = [*(axis for axis in axes if axis not in average), TARGET, ESTIMATOR, MEASURE]
    dimensions = [*usual, *(headings.of_variants if VARIANT in usual else ()), *headings.of_estimators]
    placed = [name for place in PLACES for name in given.get(place, ())]
    for name in placed:
        if name in average:
            raise InputError(f"the layout averages over {name}, and so cannot place it")
        checks.choice("layout dimension", name, dimensions)
        if placed.count(name) > 1:
            raise InputError(f"the layout places {name} twice")
    for name, values in given.get("order", {}).items():
        checks.choice("dimension in layout.order", name, [*dimensions, *average])
        if not isinstance(values, list | tuple):
            raise InputError(f"layout.order.{name} must be a list of its values, not {values!r}")
    if "columns" not in given and MEASURE not in placed:
        given["columns"] = (MEASURE,)
        placed.append(MEASURE)
    if set(placed) & set(headings.of_variants):
        placed.append(VARIANT)  # Its parameters stand for it.
    given.setdefault("rows", tuple(name for name in usual if name not in placed))
