"""Choosing and composing the figures of a report."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis import Analysis
from . import style
from .grid import heat_map, nested_loop, numeric_axes, power_curves
from .measures import against_published, lollipop
from .replicates import distribution, zip_plot

MAX_TARGETS, MAX_STICKS, MAX_PANELS = 6, 60, 12
WIDTH = 9.0


class Picture(NamedTuple):
    """`name` is safe as a file name."""

    name: str
    caption: str
    figure: Figure

    def render(self, kind: str) -> bytes:
        output = io.BytesIO()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # a name in a script that the font lacks
            self.figure.savefig(
                output, format=kind, dpi=130, metadata={"CreationDate": None} if kind == "pdf" else None
            )
        return output.getvalue()


def gallery(findings: Analysis, targets: Sequence[str] = (), cell: str | None = None) -> Iterator[Picture]:
    """Every figure that suits the findings, for the chosen targets or the first few."""
    measures = findings.summarised.measures
    measures = measures[measures["value"].notna() & (measures["target"] != "")]
    printed = list(findings.compare().dropna(subset="regenerated")["measure"].unique())[:MAX_PANELS]
    if printed:
        draws = [partial(against_published, findings, measure=measure) for measure in printed]
        yield Picture(
            "published", "Our figures, with 95% Monte Carlo bars, against the printed ones.", _panels(draws, 3, 2.9)
        )
    chosen = list(targets or findings.layout().targets or measures["target"].unique()[:MAX_TARGETS])
    stems = [re.sub(r"[^A-Za-z0-9_.-]+", "_", target)[:40] for target in chosen]
    for position, (target, stem) in enumerate(zip(chosen, stems, strict=True), start=1):
        unique = stem if [other.lower() for other in stems].count(stem.lower()) == 1 else f"{stem}_{position}"
        for kind, caption, figure in _for_target(findings, target, cell):
            yield Picture(f"{kind}-{unique}", caption, figure)


def _for_target(findings: Analysis, target: str, cell: str | None) -> Iterator[tuple[str, str, Figure]]:
    rows = findings.summarised.measures
    rows = rows[(rows["target"] == target) & rows["value"].notna()]
    has, cells, estimators = set(rows["measure"]), style.cells_in(findings, rows), style.estimators_in(findings, rows)
    main = [m for m in ("bias", "coverage95") if m in has] or [m for m in ("mean", "rejection") if m in has][:1]
    if not main:
        return
    drawable = [c for c in cells if all(c in set(rows.loc[rows["measure"] == m, "condition"]) for m in main)]
    few = drawable[: max(MAX_STICKS // (len(estimators) + 1), 1)]
    if few:
        draws = [partial(lollipop, findings, measure=measure, target=target, cells=few) for measure in main]
        height = 1.2 + len(few) * max(0.4 * len(estimators) if len(few) == 1 else 0.15 * (len(estimators) + 1), 0.6)
        part = f", in {len(few)} of the {len(cells)} cells" * (len(few) < len(cells))
        yield "lollipop", f"{target}: each figure with its 95% Monte Carlo interval{part}.", _panels(draws, 2, height)
    if len(cells) > 1:
        draws = [partial(nested_loop, findings, measure=measure, target=target) for measure in main]
        yield "nested_loop", f"{target} in every cell; the grey steps give each axis's value.", _panels(draws, 1, 3.6)
        draws = [partial(heat_map, findings, measure=measure, target=target) for measure in main]
        yield "heat_map", f"{target} by cell and estimator.", _panels(draws, 1, 1.8 + 0.22 * min(len(cells), 40))
    axes = numeric_axes(findings, style.cells_in(findings, rows[rows["measure"] == "rejection"]))
    if axes:
        others = [{k: v for k, v in findings.source.cells[c].items() if k != axes[0]} for c in cells]
        distinct = list({repr(values): values for values in others}.values())
        draws = [partial(power_curves, findings, axis=axes[0], target=target, where=w) for w in distinct[:MAX_PANELS]]
        yield (
            "power",
            f"{target}: the rate of rejection at the 5% level, with 95% Monte Carlo bands.",
            _panels(draws, 2, 3),
        )
    here = rows[rows["condition"] == (cell if cell in cells else cells[0])]
    cell = str(here["condition"].iloc[0])
    where = f", in the cell {style.cell_name(findings, cell)}" * bool(findings.axes)
    if "mean" in set(here["measure"]):
        figure = _panels([partial(distribution, findings, target=target, cell=cell)], 1, 1.2 + 0.55 * len(estimators))
        yield "distribution", f"{target}: the estimates, with their median and quartiles{where}.", figure
    if covered := style.estimators_in(findings, here[here["measure"] == "coverage95"])[:MAX_PANELS]:
        draws = [partial(zip_plot, findings, estimator=name, target=target, cell=cell) for name in covered]
        caption = f"{target}: the 95% intervals{where}. Those that miss (vermilion) should lie above the dashed line."
        yield "zip", caption, _panels(draws, 4 if len(covered) in (4, 7, 8) else 3, 3.4)


def _panels(draws: Sequence[Callable[[Axes], Axes]], columns: int, height: float) -> Figure:
    """Panels that share one legend, and their left labels where a row's are the same."""
    columns = min(columns, len(draws))
    lines = -(-len(draws) // columns)
    figure = Figure((WIDTH, height * lines), layout="constrained")
    drawn = [draw(figure.add_subplot(lines, columns, i + 1)) for i, draw in enumerate(draws)]
    legends = [[label.get_text() for label in box.get_texts()] if (box := ax.get_legend()) else None for ax in drawn]
    for i, ax in enumerate(drawn):
        ax.title.set_fontsize("medium")
        box, first = ax.get_legend(), drawn[i - i % columns]
        if (
            box
            and columns > 1
            and i != columns - 1
            and legends[i] == legends[columns - 1]
            and ax.get_xlabel() != "Printed"
        ):
            box.remove()
        if ax is not first:
            ax.set_ylabel("")
            if _y_axis(ax) == _y_axis(first):
                ax.tick_params(labelleft=False)
    return figure


def _y_axis(ax: Axes) -> tuple[object, ...]:
    return *ax.get_ylim(), *(label.get_text() for label in ax.get_yticklabels())
