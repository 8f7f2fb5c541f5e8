"""Counting failures and warnings, with like messages taken together."""

import re

import pandas as pd

COLUMNS = ["condition", "estimator", "status", "message", "count", "replicate"]
_NUMBER = re.compile(r"(?<![\w.:])-?\d+(\.\d+)?(e[-+]?\d+)?")


def problems_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Count a replicate table's problems by cell, estimator, status and message.

    The status is ``ok`` for a fit that only warned or lacks a standard error. `replicate` is the first
    one that had the problem.
    """
    keys = ["condition", "estimator", "status", "message", "replicate"]
    troubled = rows.loc[(rows["status"] != "ok") | (rows["message"] != ""), keys].drop_duplicates()
    return _merged(troubled.astype(dict.fromkeys(keys[:4], str)).assign(count=1), keys[:3])


def grouped_problems(problems: pd.DataFrame) -> pd.DataFrame:
    """The same over all cells, commonest first; `condition` and `replicate` locate the first instance."""
    merged = _merged(problems, ["estimator", "status"])
    return merged.sort_values("count", ascending=False, kind="stable", ignore_index=True)


def _merged(problems: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Messages that differ only in their numbers become one, with # in place of the numbers."""
    if problems.empty:
        return problems[COLUMNS].reset_index(drop=True)
    patterns = {message: _NUMBER.sub("#", message) for message in problems["message"].unique()}
    groups = problems.assign(pattern=problems["message"].map(patterns)).groupby([*keys, "pattern"], sort=False)
    merged = groups.first().assign(count=groups["count"].sum(), kinds=groups["message"].nunique()).reset_index()
    return merged.assign(message=merged["message"].where(merged["kinds"] == 1, merged["pattern"]))[COLUMNS]
