"""Counting failures and warnings, with like messages taken together."""

import re

import pandas as pd

COLUMNS = ["condition", "estimator", "status", "message", "count", "replicate"]
VARIED = " (the numbers vary)"
_NUMBER = re.compile(r"(?<![\w.:])-?\d+(\.\d+)?(e[-+]?\d+)?")


def is_troubled(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which rows failed, or came with a message."""
    return (rows["status"] != "ok") | (rows["message"] != "")


def problems_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Count a replicate table's problems by cell, estimator, status and message.

    The status is ``ok`` for a fit that only warned or lacks a standard error. `replicate` is the first
    one that had the problem. A failure of only some of a fit's targets names each.
    """
    fit = ["condition", "estimator", "replicate"]
    failed = rows["status"] != "ok"
    troubled = rows.loc[is_troubled(rows), [*fit, "target", "status", "message"]]
    troubled = troubled.astype(dict.fromkeys(["condition", "estimator", "target", "status", "message"], str))
    if failed.any():
        in_part = (failed & ~failed.groupby([rows[key] for key in fit], observed=True).transform("all"))[troubled.index]
        troubled.loc[in_part, "message"] = "only for " + troubled["target"] + ": " + troubled["message"]
    return _merged(troubled.drop(columns="target").drop_duplicates().assign(count=1), [*fit[:2], "status"])


def grouped_problems(problems: pd.DataFrame) -> pd.DataFrame:
    """The same over all cells, commonest first; `condition` and `replicate` locate the first instance."""
    merged = _merged(problems, ["estimator", "status"])
    return merged.sort_values("count", ascending=False, kind="stable", ignore_index=True)


def _merged(problems: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Messages that differ only in their numbers become one, which shows the first."""
    if problems.empty:
        return problems[COLUMNS].reset_index(drop=True)
    patterns = {message: _NUMBER.sub("#", message.removesuffix(VARIED)) for message in problems["message"].unique()}
    groups = problems.assign(pattern=problems["message"].map(patterns)).groupby([*keys, "pattern"], sort=False)
    merged = groups.first().assign(count=groups["count"].sum(), kinds=groups["message"].nunique()).reset_index()
    varied = (merged["kinds"] > 1) & ~merged["message"].str.endswith(VARIED)
    return merged.assign(message=merged["message"].where(~varied, merged["message"] + VARIED))[COLUMNS]
