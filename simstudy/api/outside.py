"""Results that other software made, as a source of findings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypedDict, Unpack

import pandas as pd

from simstudy import reports
from simstudy.engine.storage.manifest import versions

from .outside_rows import Columns, Named, read_results


class ReaderKeys(TypedDict, total=False):
    sheet: str | int | None
    encoding: str | None
    decimal: str | None
    missing: Iterable[object] | str | float


def summarize(
    data: str | Path | pd.DataFrame,
    *,
    estimate: Columns = None,
    truth: float | str | None = None,
    se: Columns = None,
    lower: Columns = None,
    upper: Columns = None,
    df: Columns = None,
    p_value: Columns = None,
    seconds: Columns = None,
    method: str | None = None,
    target: str | None = None,
    replicate: str | None = None,
    by: str | Sequence[str] = (),
    extra: str | Sequence[str] = (),
    published: str | Path | pd.DataFrame | None = None,
    measures: Mapping[str, reports.Own] | None = None,
    null_values: Mapping[str, float] | None = None,
    **reading: Unpack[ReaderKeys],
) -> reports.Findings:
    """Measures, tables and plots for simulation results that any other software made.

    Parameters
    ----------
    data
        A file or a DataFrame, with a row for each replicate and method. The next arguments name its columns.
    estimate, p_value
        At least one is needed. A p-value that is missing from its column stays missing. For a table with a row for
        each replicate, give a list with a column for each method, or a dict from each method's name to its column;
        the same goes for `se`, `lower`, `upper`, `df` and `seconds`.
    truth
        A number or a column. Without it, only the measures that need no truth are given.
    se, lower, upper, df
        Intervals are the 95% limits if given, or else come from the SE, with t quantiles if there is
        a `df`. Without an SE, one is inferred from limits that are symmetric about the estimate.
    seconds
        The time that each fit took.
    method, target
        The names of the method and of the parameter, where there are several.
    replicate
        Pairs the methods' rows. By default they are paired by their order, if their numbers are equal.
    by
        The columns that define the cells.
    extra
        Further columns of numbers for measures to read, such as ``lower80`` and ``upper80``.
    published
        Printed figures to compare with, as for a study.
    measures
        Your own measures, as ``{"name": function}``.
    null_values
        For any target, the value that `power` tests in place of zero.
    **reading
        How to read the file: `sheet`, `encoding`, `decimal` and `missing`, as for `read_table`.

    Returns
    -------
    Findings
        It prints as a table, and has the methods of `Results` that need no results folder.

    Examples
    --------
    >>> import pandas as pd, simstudy
    >>> fits = pd.DataFrame({"old": [0.4, 0.7, 0.7], "new": [0.4, 0.5, 0.6]})
    >>> findings = simstudy.summarize(fits, estimate=["old", "new"], truth=0.5)
    >>> findings.summary(measures="bias")["value"].round(2).tolist()
    [0.1, 0.0]
    """
    known = reports.KnownMeasures().adding(measures, null_values)
    numbers = {"estimate": estimate, "se": se, "df": df, "lower": lower, "upper": upper, "p_value": p_value}
    named = Named(numbers | {"seconds": seconds}, truth, method, target, replicate, _listed(by), _listed(extra))
    results = read_results(data, named, dict(reading))
    name = "data" if isinstance(data, pd.DataFrame) else Path(data).name
    frame = results.frame

    def frames(columns: Sequence[str] | None, chosen: Sequence[str] | None) -> Iterator[pd.DataFrame]:
        yield frame if chosen is None else frame[frame["condition"].isin(chosen)]

    figures = None if published is None else reports.read_figures(published, known=known)
    source = reports.Source(
        name=Path(name).stem,
        title=f"Simulation results in {name}",
        frames=frames,
        cells=results.cells,
        estimators=results.estimators,
        notes=results.notes,
        figures=figures,
        paired=results.paired,
        known=known,
        also_measured=() if figures is None else tuple(figures["measure"].unique()),
        design={
            "Data-generating mechanism": [f"Not recorded: the {len(frame):,} rows of {name} come from other software."]
        },
        provenance={"Versions": [", ".join(f"{package} {version}" for package, version in versions().items())]},
        inputs=[Path(file).expanduser().absolute() for file in (data, published) if isinstance(file, str | Path)],
    )
    return reports.Findings(source)


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
