"""The checks of one analysis, judged together so that sound data seldom fail any."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy.core.estimates import joined

WARNING = "warning"
# The chance that sound data fail any test is held to this, by Bonferroni's rule. It is half of 5%, because the
# tests' p-values are large-sample ones.
LEVEL = 0.025


class Check(NamedTuple):
    """One assumption, and what the data say of it.

    Attributes
    ----------
    assumption
        What is assumed, in a few words.
    p_value
        That of its test. It is NaN if the data are too few, and None for a fact that needs no test.
    message
        One sentence for the warning: what the data show, and the remedy.
    methods, targets
        The rows that a failure puts in doubt. No `targets` stands for all of them.
    matters
        False if the departure is too small to matter, however significant it is. Without a test, this is the verdict.
    share
        The part of its level that the test may use: below 1 for a test that is known to reject too often.
    """

    assumption: str
    p_value: float | None
    message: str
    methods: Collection[str]
    targets: Collection[str] = ()
    matters: bool = True
    share: float = 1.0


class Checklist:
    """The checks that were made, and the assumptions that the data cannot show."""

    def __init__(self) -> None:
        self.checks: list[Check] = []
        self.untestable: list[str] = []

    def add(self, checks: Iterable[Check]) -> None:
        self.checks += checks

    def has_failed(self, check: Check) -> bool:
        tests = sum(each.p_value is not None and not np.isnan(each.p_value) for each in self.checks)
        return bool(check.matters and (check.p_value is None or check.p_value * tests < LEVEL * check.share))

    def flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of results in which each row that a failed check concerns has its message, and is no longer ok."""
        table = table.copy()
        for check in filter(self.has_failed, self.checks):
            rows = table["estimator"].isin(check.methods)
            if check.targets:
                rows &= table["target"].isin(check.targets)
            table.loc[rows, "message"] = [joined([own, check.message]) for own in table["message"][rows]]
            table.loc[rows & (table["status"] == "ok"), "status"] = WARNING
        return table

    def to_frame(self) -> pd.DataFrame:
        rows = [
            (check.assumption, np.nan if check.p_value is None else check.p_value, self.has_failed(check))
            for check in self.checks
        ]
        return pd.DataFrame(rows, columns=["assumption", "p_value", "failed"]).astype(
            {"p_value": float, "failed": bool}
        )

    def notes(self, methods: Collection[str]) -> list[str]:
        """What was checked and what could not be, for an analysis by these methods."""
        passed: list[str] = []
        unchecked: list[str] = []
        notes = []
        for check in self.checks:
            concerns_them = bool(set(check.methods) & set(methods))
            if self.has_failed(check):
                if not concerns_them:
                    notes.append(
                        f"The data contradict this, which the methods shown do not assume: {check.assumption}."
                    )
            elif concerns_them and check.p_value is not None:
                (unchecked if np.isnan(check.p_value) else passed).append(check.assumption)
        lists = {
            "Checked, and not contradicted (a small study can hide a fault)": passed,
            "The data are too few to check": unchecked,
            "Assumed, since the data cannot show it": self.untestable,
        }
        return notes + [f"{heading}: {'; '.join(items)}." for heading, items in lists.items() if items]
