"""What an analysis returns, and its forms as text, HTML, CSV and JSON."""

import html
import json
import textwrap
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simstudy.core import Estimates, FitError, InputError
from simstudy.core.messages import first_few
from simstudy.reports import columns_text, csv_text, frame_html, printable

from .assumptions.checklist import WARNING
from .inputs import Dropped, Inputs
from .methods import COLUMNS, Fitted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ODDS = {"odds_ratio": "estimate", "odds_ratio_lower": "lower", "odds_ratio_upper": "upper"}

# Written into each plot, so that the command can tell its own plots, which it may replace, from other files.
_SIGNATURES = {
    ".png": {"Software": "simstudy fit"},
    ".svg": {"Creator": "simstudy fit"},
    ".pdf": {"Creator": "simstudy fit"},
}


@dataclass(repr=False)
class Result:
    """One analysis by one or more methods.

    Attributes
    ----------
    title
        The kind of analysis, and its formula.
    table
        A row for each estimator and target: ``estimate``, ``se``, 95% ``lower`` and ``upper``, ``p_value``,
        ``status`` and ``message``; and ``odds_ratio`` with its limits, where the estimate is the log of one.
        The status is ``ok``; or ``warning``, if the numbers come with a message; or else why there are none.
    notes
        Which rows were used, and what was assumed.
    methods
        What each estimator is.
    dropped
        The rows left out, by reason.
    estimates
        What each estimator returned, with its covariance matrix and diagnostics.
    sensitivity
        Where asked for, `table` again for each ``scale`` of the error variances.
    checks
        A row for each ``assumption`` that was checked, with its ``p_value`` and whether it ``failed``.
    imputed
        The completed data sets of the imputation methods.
    """

    title: str
    table: pd.DataFrame
    notes: list[str]
    methods: dict[str, str]
    dropped: list[Dropped]
    estimates: dict[str, Estimates]
    sensitivity: pd.DataFrame | None = None
    checks: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    _completed: Callable[[], pd.DataFrame] | None = field(default=None, kw_only=True)
    _draw: "Callable[[], Figure] | None" = field(default=None, kw_only=True)

    @classmethod
    def of(
        cls, title: str, fits: Sequence[Fitted], inputs: Inputs, log_odds: Collection[str] = (), **more: Any
    ) -> "Result":
        """Gather the fits. If none has any number, raise the first one's `FitError`."""
        inputs.check_missing_codes()
        failures = [fit.estimates for fit in fits if isinstance(fit.estimates, FitError)]
        if len(failures) == len(fits):
            raise failures[0]
        checklist = inputs.checklist
        table = checklist.flagged(pd.concat([fit.table for fit in fits], ignore_index=True))
        if more.get("sensitivity") is not None:
            more["sensitivity"] = checklist.flagged(more["sensitivity"])
        if log_odds:
            with np.errstate(over="ignore"):
                for name, source in ODDS.items():
                    table[name] = np.exp(table[source].where(table["target"].isin(log_odds)))
        return cls(
            title,
            table,
            inputs.notes() + checklist.notes([fit.method.name for fit in fits]),
            {fit.method.name: fit.method.description for fit in fits},
            [loss for rows in inputs.tables for loss in rows.dropped],
            {fit.method.name: fit.estimates for fit in fits if isinstance(fit.estimates, Estimates)},
            checks=checklist.to_frame(),
            **more,
        )

    @property
    def imputed(self) -> pd.DataFrame | None:
        return self._completed() if self._completed else None

    @property
    def warnings(self) -> list[str]:
        """Every failure and every doubt, each once."""
        rows = self._all_rows()
        sizes = rows["estimator"].value_counts()
        subjects: dict[str, list[str]] = {}
        doubtful = rows[rows["status"] != "ok"].groupby(["estimator", "status", "message"], sort=False)
        for (estimator, status, message), group in doubtful:
            names = first_few(list(group["target"]), 8)
            subject = f"{estimator} ({names})" if len(group) < sizes[str(estimator)] else str(estimator)
            subjects.setdefault(f"{'' if status == WARNING else 'no result: '}{message}", []).append(subject)
        return [f"{', '.join(names)}: {message}" for message, names in subjects.items()]

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """An assay's curve, the sensitivity analysis, or else the estimates.

        Parameters
        ----------
        path
            Where to save the plot: a name that ends in .png, .svg or .pdf. By default it is not saved.

        Returns
        -------
        matplotlib.figure.Figure
            The plot, with any warnings written under it.
        """
        from . import plots

        if self._draw:
            figure = self._draw()
        else:
            figure = plots.estimates(self.table) if self.sensitivity is None else plots.sensitivity(self.sensitivity)
        plots.add_warnings(figure, self.warnings)
        if path is not None:
            try:
                figure.savefig(path, dpi=150, metadata=_SIGNATURES.get(Path(path).suffix.lower()))
            except ValueError as error:
                raise InputError(f"cannot save the plot as {path}: {error}") from None
        return figure

    def to_csv(self) -> str:
        """The eight columns up to ``status``. A sensitivity row's estimator is ``name@scale``.

        Returns
        -------
        str
            The CSV text.
        """
        return csv_text(self._all_rows()[COLUMNS].drop(columns="message"))

    def to_json(self) -> str:
        """Everything but the diagnostics. A missing number is null, and an infinite one "inf" or "-inf".

        Returns
        -------
        str
            The JSON text.
        """
        content = {
            "title": self.title,
            "methods": self.methods,
            "results": _records(self.table),
            **({} if self.sensitivity is None else {"sensitivity": _records(self.sensitivity)}),
            "warnings": self.warnings,
            "checks": _records(self.checks),
            "notes": self.notes,
            "dropped": [loss._asdict() for loss in self.dropped],
        }
        return json.dumps(content, indent=2, allow_nan=False) + "\n"

    def to_text(self, width: int = 110) -> str:
        """The result as text, as the command prints it.

        Parameters
        ----------
        width
            The longest line of the notes, in characters.

        Returns
        -------
        str
            The table, then the warnings, the methods and the notes.
        """

        def wrapped(text: str) -> str:
            return textwrap.fill(
                printable(text), max(min(width, 110), 40), subsequent_indent="  ", break_on_hyphens=False
            )

        blocks = [wrapped(self.title)]
        blocks += ["\n".join(filter(None, [heading, columns_text(table)])) for heading, table in self._shown()]
        blocks += ["\n".join(map(wrapped, lines)) for lines in self._remarks() if lines]
        return "\n\n".join(blocks) + "\n"

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{html.escape(self.title)}</strong></p>"]
        for heading, table in self._shown():
            parts += [f"<p>{heading}</p>", frame_html(table)]
        parts += [f"<p>{'<br>'.join(map(html.escape, lines))}</p>" for lines in self._remarks() if lines]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _remarks(self) -> list[list[str]]:
        legend = [f"{name}: {description}." for name, description in self.methods.items()]
        return [[f"Warning: {line}." for line in self.warnings], legend, self.notes]

    def _all_rows(self) -> pd.DataFrame:
        if self.sensitivity is None:
            return self.table
        names = self.sensitivity["estimator"] + self.sensitivity["scale"].map("@{:g}".format)
        return pd.concat([self.table, self.sensitivity.assign(estimator=names)], ignore_index=True)

    def _shown(self) -> list[tuple[str, pd.DataFrame]]:
        shown = [("", _for_reading(self.table))]
        if self.sensitivity is not None:
            shown.append(
                (
                    "Sensitivity: each error variance is multiplied by scale, and taken as known",
                    _for_reading(self.sensitivity),
                )
            )
        return shown


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    def in_json(value: Any) -> Any:
        if isinstance(value, float) and not np.isfinite(value):
            return None if np.isnan(value) else str(value)
        return value

    return [{key: in_json(value) for key, value in row.items()} for row in table.to_dict("records")]


def _odds_ratio_text(ratio: float, lower: float, upper: float) -> str:
    if np.isnan(ratio):
        return ""
    return f"{ratio:.3g}" if np.isnan(lower) else f"{ratio:.3g} ({lower:.3g} to {upper:.3g})"


def _for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Each target's rows together, so that the methods stand side by side, without the empty columns."""
    table = table.iloc[np.argsort(pd.factorize(table["target"])[0], kind="stable")]
    columns = ["target", "estimator", "scale", "estimate", "se", "lower", "upper", "p_value"]
    shown = table[[name for name in columns if name in table]].dropna(axis=1, how="all")
    if "odds_ratio" in table and table["odds_ratio"].notna().any():
        shown["odds ratio (95% limits)"] = [_odds_ratio_text(*row) for row in table[list(ODDS)].to_numpy().tolist()]
    shown = shown.rename(columns={"lower": "95% lower", "upper": "95% upper"})
    return shown.assign(target=table["target"].mask(table["target"].duplicated(), ""), status=table["status"])
