"""The measures that a table shows when its layout names none."""

import pandas as pd

from ..measures.definitions import POSTERIOR
from ..measures.known import KnownMeasures
from ..measures.measure import Shown


def usual_measures(measures: pd.DataFrame, known: KnownMeasures) -> tuple[str, ...]:
    """Those of an estimate; the mean where there is no truth, and the rejection rate of a pure test."""
    if measures["measure"].isin(POSTERIOR).any():
        return tuple(POSTERIOR)
    rows = measures[(measures["n"] > 0) & measures["measure"].isin(["mean", "bias", "rejection"])]
    kinds = {frozenset(names) for _, names in rows.groupby(["estimator", "target"])["measure"]}
    names = known.shown_in(Shown.MAIN_TABLE)
    if any("mean" in kind and "bias" not in kind for kind in kinds):
        names.insert(0, "mean")
    if any("mean" not in kind for kind in kinds):
        names.append("rejection")
    return tuple(names)


def difference_measures(differences: pd.DataFrame, known: KnownMeasures) -> tuple[str, ...]:
    """Those of an estimate, or the rejection rate of a pure test."""
    present = set(differences["measure"])
    return tuple(name for name in known.shown_in(Shown.DIFFERENCE_TABLE) if name in present) or ("rejection",)
