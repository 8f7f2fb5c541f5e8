"""Where each figure stands in a table: its panel, row and column, and their headings."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from simstudy.core.values import text, with_settings

from ..measures.averaging import Cells
from ..measures.known import KnownMeasures
from .dimensions import ESTIMATOR, MEASURE, TARGET, VARIANT, Headings, in_order
from .layout import Layout

# A figure's condition, estimator, target and measure.
Key = tuple[Any, ...]
# The rank of a panel, row or column on each of its dimensions.
Position = tuple[int, ...]


class Placing:
    """Places the figures with the given keys. `usual_order` lists the estimators, targets and measures."""

    def __init__(
        self,
        keys: Collection[Key],
        cells: Cells,
        layout: Layout,
        usual_order: Mapping[str, Sequence[str]],
        known: KnownMeasures,
        headings: Headings,
    ) -> None:
        self.layout, self.known = layout, known
        placed = (*layout.panels, *layout.rows, *layout.columns)
        axes = list(next(iter(cells.values()), {}))
        of_cells = {name: _of_cell(values, placed, headings) for name, values in cells.items()}
        of_estimators = {name: _of_estimator(name, placed, axes, headings) for name in usual_order[ESTIMATOR]}
        targets = usual_order[TARGET]
        # A measure of the whole fit has no target; across the page it stands under the first one.
        no_target = targets[0] if targets and TARGET in layout.columns else "(all)"
        levels: dict[str, list[Any]] = {}
        for values in (*of_cells.values(), *of_estimators.values()):
            for dimension, value in values.items():
                levels.setdefault(dimension, []).append(value)
        levels |= {TARGET: [*targets, no_target], MEASURE: list(usual_order[MEASURE])}
        self._ranks = {
            dimension: {words: i for i, words in enumerate(in_order(values, layout.order.get(dimension, ())))}
            for dimension, values in levels.items()
        }
        texts = {name: {k: text(v) for k, v in values.items()} for name, values in of_cells.items()}
        names = {name: {k: text(v) for k, v in values.items()} for name, values in of_estimators.items()}
        self._values = {
            key: texts[key[0]] | names[key[1]] | {TARGET: key[2] or no_target, MEASURE: key[3]} for key in keys
        }
        left_over = self._left_over(placed, bool(set(placed) & set(headings.of_variants)))
        self._across = {"panels": (*left_over, *layout.panels), "rows": layout.rows, "columns": layout.columns}

    def _left_over(self, placed: Sequence[str], has_parameters_placed: bool) -> list[str]:
        """The dimensions that were not placed, and must make panels."""
        figures = self._values.values()
        loose = [name for name in self._ranks if name not in placed and len({own[name] for own in figures}) > 1]
        if VARIANT in loose and has_parameters_placed:
            others = [name for name in (*placed, *loose) if name != VARIANT]
            if len({tuple(own[name] for name in others) for own in figures}) == len(figures):
                loose.remove(VARIANT)  # Their parameters tell the variants apart.
        # A table of one measure must still name it.
        return loose if MEASURE in (*placed, *loose) else [*loose, MEASURE]

    def position(self, key: Key, place: str) -> Position:
        values, ranks = self._values[key], self._ranks
        return tuple([ranks[name][values[name]] for name in self._across[place]])

    def headings(self, key: Key, place: str) -> tuple[str, ...]:
        """Rows have their dimension's name above them; elsewhere a number needs it in front."""
        found = []
        for name in self._across[place]:
            words = self.layout.heading(name, self._values[key][name], self.known)
            if place != "rows" and words and name not in (VARIANT, ESTIMATOR, TARGET, MEASURE):
                words = f"{self.layout.labels.get(name, name)} = {words}"
            found.append(words)
        return tuple(found)


def _of_cell(values: Mapping[str, Any], placed: Sequence[str], headings: Headings) -> dict[str, Any]:
    parameters = headings.variants.get(values[VARIANT], {}) if VARIANT in values and headings.variants else {}
    return {**values, **{name: value for name, value in parameters.items() if name in placed}}


def _of_estimator(name: str, placed: Sequence[str], axes: Sequence[str], headings: Headings) -> dict[str, Any]:
    """A setting that has a place of its own leaves the estimator's name."""
    method, settings = headings.settings.get(name, (name, {}))
    apart = [setting for setting in headings.of_estimators if setting in placed and setting not in axes]
    rest = {setting: value for setting, value in settings.items() if setting not in apart}
    return {ESTIMATOR: with_settings(method, rest), **{setting: settings.get(setting, "") for setting in apart}}
