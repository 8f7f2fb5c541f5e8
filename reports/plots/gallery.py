"""Choosing and composing the figures of a report."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis import Analysis
from ..measures.measure import Shown
from . import style
from .by_axis import by_axis
from .grid import heat_map, nested_loop, numeric_axes, power_curves
from .measures import against_published, lollipop
from .pairs import method_against_method, se_against_estimate
from .picture import Picture, blank_figure
from .replicates import distribution, zip_plot
from .spacing import is_plain_style, place_grid

MAX_TARGETS, MAX_STICKS, MAX_PANELS, MAX_UNUSUAL = 6, 60, 12, 4
# With more cells than this, a plot that shows each cell cannot be read.
MAX_CELLS = 200

# A kind of figure, its caption, and the function that draws it.
Planned = tuple[str, str, Callable[[], Figure]]


def gallery(
    findings: Analysis, keys: Mapping[str, Any], cell: str | None = None, reference: str | None = None
) -> Iterator[Picture]:
    """Every figure that suits the findings in the layout with these `keys`, for its targets or the first few."""
    view, layout = findings.arranged(keys)
    measures = findings.summarised.measures
    measures = measures[measures["value"].notna() & (measures["target"] != "")]
    printed = list(findings.compare().dropna(subset="regenerated")["measure"].unique())[:MAX_PANELS]
    if printed:
        draws = [partial(against_published, findings, measure=measure) for measure in printed]
        caption = "Our figures, with 95% Monte Carlo bars, against the printed ones."
        yield Picture("published", caption, _Panels(draws, 3, 2.9, shares_legend=False))
    chosen = list(layout.targets or measures["target"].unique()[:MAX_TARGETS])
    stems = [re.sub(r"[^A-Za-z0-9_.-]+", "_", target)[:40] for target in chosen]
    for position, (target, stem) in enumerate(zip(chosen, stems, strict=True), start=1):
        unique = stem if [other.lower() for other in stems].count(stem.lower()) == 1 else f"{stem}_{position}"
        pictures = [
            *_of_measures(view, target, layout.measures),
            *_of_replicates(view.using(average=()), target, cell, reference),
        ]
        for kind, caption, draw in pictures:
            yield Picture(f"{kind}-{unique}", caption, draw)


def _of_measures(findings: Analysis, target: str, asked: Sequence[str]) -> Iterator[Planned]:
    """Bias and coverage, or what the study has in their place; and those measures in its table that are not usual."""
    unusual = [name for name in asked if name in findings.known.own or Shown.SUMMARY not in findings.known[name].shown]
    rows = findings.measured(list(dict.fromkeys(["bias", "coverage95", "mean", "rejection", "power", *unusual])))
    rows = rows[(rows["target"] == target) & rows["value"].notna()]
    has, cells, estimators = set(rows["measure"]), style.cells_in(findings, rows), style.estimators_in(findings, rows)
    main = [name for name in ("bias", "coverage95") if name in has]
    if not main and has & {"mean", "rejection"}:
        main = ["mean" if "mean" in has else "rejection"]
    main += [name for name in unusual if name in has][:MAX_UNUSUAL]
    if not main:
        return
    if len(cells) > MAX_CELLS:
        tested = [name for name in ("rejection", "power") if name in has]
        yield from _of_large_grid(findings, target, list(dict.fromkeys([*main, *tested[:1]])), cells)
        return
    measured = {name: set(rows.loc[rows["measure"] == name, "condition"]) for name in main}
    drawable = [c for c in cells if all(c in measured[m] for m in main)]
    few = drawable[: max(MAX_STICKS // (len(estimators) + 1), 1)]
    if few:
        draws = [partial(lollipop, findings, measure=measure, target=target, cells=few) for measure in main]
        height = 1.2 + len(few) * max(0.4 * len(estimators) if len(few) == 1 else 0.15 * (len(estimators) + 1), 0.6)
        part = f", in {len(few)} of the {len(cells)} cells" if len(few) < len(cells) else ""
        yield "lollipop", f"{target}: each figure with its 95% Monte Carlo interval{part}.", _Panels(draws, 2, height)
    if len(cells) > 1:
        draws = [partial(nested_loop, findings, measure=measure, target=target) for measure in main]
        yield "nested_loop", f"{target} in every cell; the grey steps give each axis's value.", _Panels(draws, 1, 3.6)
        draws = [partial(heat_map, findings, measure=measure, target=target) for measure in main]
        yield "heat_map", f"{target} by cell and estimator.", _Panels(draws, 1, 1.8 + 0.22 * min(len(cells), 40))
    axes = numeric_axes(findings, style.cells_in(findings, rows[rows["measure"].isin(["rejection", "power"])]))
    if axes:
        others = [{k: v for k, v in findings.cells[c].items() if k != axes[0]} for c in cells]
        distinct = list({repr(values): values for values in others}.values())
        draws = [partial(power_curves, findings, axis=axes[0], target=target, where=w) for w in distinct[:MAX_PANELS]]
        part = f" These are {len(draws)} of the {len(distinct)} curves." if len(draws) < len(distinct) else ""
        caption = f"{target}: the rate of rejection at the 5% level, with 95% Monte Carlo bands.{part}"
        yield "power", caption, _Panels(draws, 2, 3)


def _of_large_grid(findings: Analysis, target: str, measures: Sequence[str], cells: Sequence[str]) -> Iterator[Planned]:
    constant = style.constant_values(findings, cells)
    axes = [axis for axis in findings.axes if axis not in constant][:MAX_PANELS]
    for position, measure in enumerate(measures, start=1):
        draws = [partial(by_axis, findings, measure=measure, axis=axis, target=target) for axis in axes]
        caption = (
            f"{target}: {findings.known[measure].label} in {len(cells):,} cells, along each axis. "
            "The line is the median over the other axes, the band holds the middle 80% of the cells, "
            "and the dotted lines are the extremes."
        )
        yield f"by_axis_{position}", caption, _Panels(draws, 3 if len(axes) in (3, 5, 6, 9) else 2, 2.8)


def _of_replicates(findings: Analysis, target: str, cell: str | None, reference: str | None) -> Iterator[Planned]:
    rows = findings.summarised.measures
    rows = rows[(rows["target"] == target) & rows["value"].notna()]
    cells = style.cells_in(findings, rows)
    if not cells:
        return
    cell = cell if cell in cells else cells[0]
    here = rows[rows["condition"] == cell]
    estimators = style.estimators_in(findings, here[here["measure"] == "mean"])
    where = f", in the cell {style.cell_name(findings, cell)}" if findings.axes else ""
    if estimators:
        draws = [partial(distribution, findings, target=target, cell=cell)]
        caption = f"{target}: the estimates, with their median and quartiles{where}."
        yield "distribution", caption, _Panels(draws, 1, 1.2 + 0.55 * len(estimators))
    reference = findings.reference(reference)
    if len(estimators) > 1 and reference in estimators and findings.source.paired:
        pair = partial(method_against_method, findings, reference=reference, target=target, cell=cell)
        relative = findings.measured(["relative_precision"], reference)
        paired = set(relative.loc[(relative["condition"] == cell) & (relative["target"] == target), "estimator"])
        others = [name for name in estimators if name != reference and name in paired][:MAX_PANELS]
        if draws := [partial(pair, estimator=name) for name in others]:
            caption = f"{target}: each estimator against {reference} on the same data sets{where}."
            yield "method_against_method", caption, _Panels(draws, 3, 3.2, shares_labels=False)
    if with_se := style.estimators_in(findings, here[here["measure"] == "model_se"])[:MAX_PANELS]:
        draws = [partial(se_against_estimate, findings, estimator=name, target=target, cell=cell) for name in with_se]
        yield (
            "se_against_estimate",
            f"{target}: each SE against its estimate{where}.",
            _Panels(draws, 3, 3.2, shares_labels=False),
        )
    if covered := style.estimators_in(findings, here[here["measure"] == "coverage95"])[:MAX_PANELS]:
        draws = [partial(zip_plot, findings, estimator=name, target=target, cell=cell) for name in covered]
        caption = f"{target}: the 95% intervals{where}. Those that miss (vermilion) should lie above the dashed line."
        yield "zip", caption, _Panels(draws, 4 if len(covered) in (4, 7, 8) else 3, 3.8)


@dataclass(frozen=True)
class _Panels:
    """Panels that share one legend, and their left labels where a row's are the same. Calling it draws them."""

    draws: Sequence[Callable[[Axes], Axes]]
    columns: int
    height: float
    shares_legend: bool = True
    shares_labels: bool = True

    def __call__(self) -> Figure:
        columns = min(self.columns, len(self.draws))
        lines = -(-len(self.draws) // columns)
        figure = blank_figure(self.height * lines)
        grid = figure.add_gridspec(lines, columns)
        drawn = [draw(figure.add_subplot(grid[i])) for i, draw in enumerate(self.draws)]
        legends = [_legend_labels(ax) for ax in drawn]
        for i, ax in enumerate(drawn):
            ax.title.set_fontsize("medium")
            box, first = ax.get_legend(), drawn[i - i % columns]
            if self.shares_legend and box and columns > 1 and i != columns - 1 and legends[i] == legends[columns - 1]:
                box.remove()
            if self.shares_labels and ax is not first:
                ax.set_ylabel("")
                if ax.get_ylim() == first.get_ylim() and _y_labels(ax) == _y_labels(first):
                    ax.tick_params(labelleft=False)
        has_colour_bar = len(figure.axes) > len(drawn)
        if is_plain_style() and not has_colour_bar and not any(_has_legend_beside(ax) for ax in drawn):
            place_grid(figure, drawn, columns)
        return figure


def _legend_labels(ax: Axes) -> list[str]:
    box = ax.get_legend()
    return [label.get_text() for label in box.get_texts()] if box else []


def _has_legend_beside(ax: Axes) -> bool:
    box = ax.get_legend()
    return box is not None and box.get_bbox_to_anchor().x0 >= ax.bbox.x1 - 1


def _y_labels(ax: Axes) -> list[str]:
    return ax.yaxis.get_major_formatter().format_ticks(list(ax.get_yticks()))
