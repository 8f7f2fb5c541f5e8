"""How a table is arranged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from simstudy.core import InputError, checks
from simstudy.core.errors import unknown

from ..measures.definitions import MEASURES

USUAL_MEASURES = ("bias", "empirical_se", "model_se", "rmse", "coverage95")


@dataclass(frozen=True)
class Layout:
    """Which measures a table shows, and where each of its dimensions goes.

    The dimensions are ``estimator``, ``target``, ``measure`` and the grid's axes. One that is not
    placed, and has several values, makes panels.

    Parameters
    ----------
    measures
        By default bias, the two SEs, RMSE and coverage; for a test, its rejection rate.
    targets
        The targets to show, in order. By default all.
    labels
        Headings for dimensions, estimators, targets, measures or axis values.
    scale
        A factor for each measure, such as 100 for percentages.
    printed_only
        When a run is compared with a paper, show only the figures that the paper printed.
    """

    panels: tuple[str, ...] = ()
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)
    scale: dict[str, float] = field(default_factory=dict)
    printed_only: bool = False

    @classmethod
    def read(cls, config: Mapping[str, Any] | None, axes: Sequence[str]) -> "Layout":
        """From a scenario's ``layout``, with the usual places filled in."""
        if not isinstance(config, Mapping | None):
            raise InputError(f"layout must hold names with values, not {config!r}")
        given = {key: value for key, value in (config or {}).items() if value is not None}
        for key, value in given.items():
            checks.choice("layout key", key, [entry.name for entry in fields(cls)])
            if key in ("labels", "scale"):
                if not isinstance(value, Mapping):
                    raise InputError(f"layout.{key} must hold names with values, not {value!r}")
            elif key != "printed_only":
                given[key] = tuple(map(str, value if isinstance(value, list | tuple) else [value]))
        given["labels"] = {str(key): str(label) for key, label in given.get("labels", {}).items()}
        dimensions = [*axes, "target", "estimator", "measure"]
        placed = [name for place in ("panels", "rows", "columns") for name in given.get(place, ())]
        for name in placed:
            checks.choice("layout dimension", name, dimensions)
            if placed.count(name) > 1:
                raise InputError(f"the layout places {name} twice")
        for name in (*given.get("measures", ()), *given.get("scale", {})):
            if name not in MEASURES:
                raise unknown("measure", name, MEASURES)
        for name, factor in given.get("scale", {}).items():
            checks.number(f"layout.scale.{name}", factor, above=0)
        if "columns" not in given and "measure" not in placed:
            given["columns"] = ("measure",)
            placed.append("measure")
        given.setdefault("rows", tuple(name for name in dimensions if name not in placed))
        return cls(**given)

    def label(self, dimension: str, value: str) -> str:
        """The heading of one value of a dimension."""
        if dimension != "measure":
            return self.labels.get(value, value)
        factor = self.scale.get(value, 1)
        unit = "" if factor == 1 else " (%)" if factor == 100 and MEASURES[value].is_rate else f" (x {factor:g})"
        return self.labels.get(value, MEASURES[value].label) + unit
