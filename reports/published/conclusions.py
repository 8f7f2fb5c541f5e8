"""Whether our own measures bear out a paper's claim."""

import numpy as np
import pandas as pd

from simstudy.core import InputError

from .comparison import Z_LIMIT
from .declarations import Conclusion
from .strength import Run

HOLDS, FAILS, UNSETTLED = "holds", "does not hold", "is not settled"
KEYS = ["cell", "estimator", "target", "measure"]


def evidence_for(conclusion: Conclusion, run: Run) -> pd.DataFrame:
    """Our `value` for each case that the claim covers, and its `margin`: the number of Monte Carlo SEs by which it is
    on the right side of the nearer limit. A value that a few replicates decide has a margin of 0."""
    measures = run.measured(conclusion.block.values["measure"]).rename(columns={"condition": "cell"})
    is_fragile = [key in run.fragile for key in measures[KEYS].itertuples(index=False, name=None)]
    measures = measures.assign(mcse=measures["mcse"].mask(np.array(is_fragile, dtype=bool), np.inf))
    cases = measures[conclusion.block.holds(measures, run.cells) & ~measures["cell"].isin(list(run.sizes))]
    if cases.empty:
        raise InputError(f"the run has no result for {conclusion.block}")
    margins = []
    for limit, side in ((conclusion.above, 1), (conclusion.below, -1)):
        if isinstance(limit, str):
            # The two estimators share their data, so taking them as independent overstates the error.
            other = cases[KEYS].assign(estimator=limit).merge(measures, how="left", on=KEYS)
            gap = cases["value"].to_numpy() - other["value"].to_numpy()
            margins.append(_in_ses(side * gap, np.hypot(cases["mcse"].to_numpy(), other["mcse"].to_numpy())))
        elif limit is not None:
            margins.append(_in_ses(side * (cases["value"].to_numpy() - limit), cases["mcse"].to_numpy()))
    return pd.DataFrame({"value": cases["value"].to_numpy(), "margin": np.min(margins, axis=0)})


def _in_ses(gap: np.ndarray, se: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.nan_to_num(gap / se, nan=0.0))


def standing(evidence: pd.DataFrame) -> str:
    """A claim fails if any case is clearly on the wrong side. It holds if none is, and most are an SE inside."""
    if (evidence["margin"] < -Z_LIMIT).any():
        return FAILS
    return HOLDS if (evidence["margin"] > 1).mean() > 0.5 else UNSETTLED


def in_words(conclusion: Conclusion, evidence: pd.DataFrame) -> str:
    """The claim, with what was required of it and what was found."""
    limits = [
        f"{side} that of {limit}" if isinstance(limit, str) else f"{side} {limit:g}"
        for side, limit in (("above", conclusion.above), ("below", conclusion.below))
        if limit is not None
    ]
    low, high = _short(evidence["value"].min()), _short(evidence["value"].max())
    found = low if low == high else f"{low} to {high}"
    if against := int((evidence["margin"] < -Z_LIMIT).sum()):
        found += f", and clearly fails in {against} of {len(evidence)} cases"
    elif beyond := int((evidence["margin"] < 0).sum()):
        found += f", and misses within Monte Carlo error in {beyond} of {len(evidence)} cases"
    measure = conclusion.block.values["measure"][0]
    return f"{conclusion.claim.rstrip('.')} ({measure} should be {' and '.join(limits)}; ours is {found})"


def _short(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
