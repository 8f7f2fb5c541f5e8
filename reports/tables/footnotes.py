"""What stands under a table: how many figures agree, why the others do not, and which fits failed."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from simstudy.core.messages import first_few

from ..measures.definitions import POSTERIOR
from ..measures.known import KnownMeasures
from ..measures.problems import grouped_problems
from ..measures.summary import Summary
from ..published.comparison import AGREES, POSTERIOR_LIMIT, POSTERIOR_SD_LIMIT, TOO_FEW, UNAVAILABLE, Z_LIMIT
from ..published.figures import EXPECTED, note_of
from .layout import Layout

MAX_PROBLEMS = 3


def explanation(figure: Mapping[Any, Any]) -> str:
    """Why a compared figure is marked."""
    if figure["verdict"] == UNAVAILABLE:
        return TOO_FEW
    chance = "It usually agrees, but about 3 figures in 1,000 differ by chance, and more near the limit."
    if figure["verdict"] == AGREES or figure["status"] not in EXPECTED or figure["measure"] in POSTERIOR:
        return note_of(figure) or "No explanation is on record."
    return chance


class Footnotes:
    """Gives each distinct explanation a letter, in order of first use."""

    def __init__(self) -> None:
        self.letters: dict[str, str] = {}
        self.robust: dict[str, None] = {}

    def mark(self, figure: Mapping[Any, Any]) -> str:
        repeats, letter = divmod(len(self.letters), 26)
        return self.letters.setdefault(explanation(figure), chr(ord("a") + letter) * (repeats + 1))

    def mark_fragile(self, robust: str | None) -> str:
        if robust is None:
            return ""
        self.robust[robust] = None
        return "!"

    def lines(self) -> list[str]:
        warning = (
            "!: 1% of the replicates decide this figure, so neither it nor its Monte Carlo SE can be trusted. "
            f"Read the robust measure instead: {', '.join(self.robust)}."
        )
        lines = [f"{letter}: {words}" for words, letter in self.letters.items()]
        return [*lines, warning] if self.robust else lines


def agreement(comparison: pd.DataFrame | None, measures: pd.DataFrame) -> list[str]:
    if comparison is None or comparison.empty:
        return []
    agreeing = int((comparison["verdict"] == AGREES).sum())
    line = f"{agreeing} of {len(comparison)} printed figures agree."
    if agreeing < len(comparison) and comparison["measure"].isin(POSTERIOR).all():
        line += (
            f" * marks the rest: a mean or limit over {POSTERIOR_LIMIT:g} printed posterior SDs from ours, "
            f"or an SD over {POSTERIOR_SD_LIMIT:.0%} from it."
        )
    elif agreeing < len(comparison):
        line += f" * marks the rest: they lie over {Z_LIMIT:g} Monte Carlo SEs from ours, after rounding."
    run, theirs = measures.loc[measures["measure"] == "converged", "n"].max(), comparison["replicates"].max()
    if pd.notna(theirs) and run < theirs:
        line += f" The paper used {theirs:,} replicates; with fewer, agreement is a weaker test."
    return [line]


def problem_lines(summary: Summary) -> list[str]:
    """For each estimator, the fits that failed and those that warned, with the commonest messages."""
    runs = summary.measures[summary.measures["measure"] == "converged"].groupby("estimator", sort=False)["n"].sum()
    problems = grouped_problems(summary.problems).to_dict("records")
    failures = [kind for kind in problems if kind["status"] != "ok"]
    remarks = [kind for kind in problems if kind["status"] == "ok"]
    lines = [] if failures or runs.empty else ["No fit failed."]
    for estimator, total in runs.items():
        for verb, kinds in (("failed", failures), ("gave a note", remarks)):
            found = [kind for kind in kinds if kind["estimator"] == estimator]
            for kind in found[:MAX_PROBLEMS]:
                lines.append(f"{estimator} {verb} in {kind['count']:,} of {total:,} replicates: {kind['message']}")
            if rest := found[MAX_PROBLEMS:]:
                lines.append(f"{estimator} {verb} {sum(kind['count'] for kind in rest):,} more times in other ways.")
    return lines


def stray_targets(measures: pd.DataFrame, truths: Mapping[str, Sequence[str]]) -> list[str]:
    """An estimate with no true value, beside a true value with no estimate, is probably a misspelt name."""
    lines = []
    checked = measures[(measures["n"] > 0) & measures["estimator"].isin(truths)]
    for estimator, rows in checked.groupby("estimator", sort=False):
        names = truths[str(estimator)]
        stray = [target for target in rows.loc[rows["measure"] == "mean", "target"].unique() if target not in names]
        estimated = set(rows["target"].unique())
        unestimated = [name for name in names if name not in estimated]
        if stray and unestimated:
            lines.append(
                f"{estimator} estimates {first_few(stray, 5)}, which has no true value, but not "
                f"{first_few(unestimated, 5)}, which has one. If they are the same, spell them alike: bias and "
                "coverage need that."
            )
    return lines


def stray_null_values(measures: pd.DataFrame, known: KnownMeasures) -> list[str]:
    """The null values in force, and any that belongs to no target."""
    targets = set(measures["target"].unique())
    used = [f"{target} = {value:g}" for target, value in known.null_values.items() if target in targets]
    stray = [target for target in known.null_values if target not in targets]
    lines = [f"Power and Wald tests are of {', '.join(used)}."] if used else []
    if stray and targets:
        lines.append(f"null_values names {first_few(stray, 5)}, which no estimator gives.")
    return lines


def blank_averages(measures: pd.DataFrame, layout: Layout) -> list[str]:
    shown = measures[measures["measure"].isin(layout.measures)]
    if layout.average and (shown["value"].isna() & (shown["n"] > 0)).any():
        return ["An average is blank where some of its cells lack the figure."]
    return []
