"""An outcome for each printed figure, from this run's comparison, readings and checks. No stored label has a part."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from simstudy.core import InputError

from .arithmetic import Fault
from .comparison import AGREES
from .readings import ReadingTrial
from .strength import agrees_firmly

ON_READING, IMPOSSIBLE, UNSTABLE, UNEXPLAINED = "agrees_on_reading", "impossible", "unstable", "unexplained"
# Each outcome, with its heading in a table.
OUTCOMES = {
    AGREES: "agrees",
    ON_READING: "agrees on a reading",
    IMPOSSIBLE: "impossible",
    UNSTABLE: "unstable",
    UNEXPLAINED: "unexplained",
}
ADDED = ["outcome", "reading", "reading_value", "reading_mcse", "reading_z", "check", "caveat", "evidence"]
# A check sees what the paper printed and what its design was, and nothing that was regenerated.
SHOWN_TO_CHECKS = ["condition", "estimator", "target", "measure", "printed", "value", "half_unit", "replicates"]
EXPECTED_OF_CHECKS = "it must yield pairs: some rows of the table that it was given, and the reason as text"
CheckFunction = Callable[[pd.DataFrame], Any]


def faults_found(
    function: CheckFunction, block: pd.DataFrame, parameters: Mapping[str, Mapping[str, Any]]
) -> list[Fault]:
    """Run a declared check on a block of figures. `parameters` has the generator's arguments in each cell."""
    shown = block[SHOWN_TO_CHECKS].assign(params=pd.Series([dict(parameters[c]) for c in block["cell"]], block.index))
    faults, answer = [], function(shown)
    if not isinstance(answer, list):
        raise InputError(EXPECTED_OF_CHECKS)
    for found in answer:
        if not (
            isinstance(found, tuple)
            and len(found) == 2
            and isinstance(found[0], pd.DataFrame)
            and found[0].index.isin(block.index).all()
            and isinstance(found[1], str)
        ):
            raise InputError(EXPECTED_OF_CHECKS)
        if len(found[0]):
            faults.append(Fault(list(found[0].index), found[1]))
    return faults


def outcomes_of(
    stated: pd.DataFrame, as_read: pd.DataFrame, trials: Sequence[ReadingTrial], faults: Mapping[str, list[Fault]]
) -> pd.DataFrame:
    """The columns `ADDED`, given the figures as stated, and as judged under the readings that were kept."""
    # A reading can vouch for an estimator only if most of that estimator's figures then agree, and firmly.
    vouched = agrees_firmly(as_read).groupby(stated["estimator"]).transform("mean") > 0.5
    condemning: dict[Any, dict[str, str]] = {}
    for name, found in faults.items():
        for fault in found:
            for row in fault.rows:
                condemning.setdefault(row, {}).setdefault(name, fault.reason)
    rows = []
    for row, figure, read in zip(stated.index, stated.to_dict("records"), as_read.to_dict("records"), strict=True):
        kept = [trial for trial in trials if trial.is_kept and row in trial.after.index]
        names, reasons = ", ".join(trial.reading.name for trial in kept), condemning.get(row, {})
        result = {"reading": names, "check": ", ".join(reasons), "caveat": "", "evidence": ""}
        if kept:
            result |= {"reading_value": read["regenerated"], "reading_mcse": read["mcse"], "reading_z": read["z"]}
        if figure["verdict"] == AGREES:
            result |= {"outcome": AGREES, "caveat": _doubt_of_agreement(figure, read, names, bool(reasons))}
        else:
            result |= _outcome_of_difference(
                figure, read, kept if vouched[row] else [], row, " ".join(reasons.values())
            )
        rows.append(result)
    return pd.DataFrame(rows, index=stated.index, columns=ADDED)


def _doubt_of_agreement(figure: Mapping[Any, Any], read: Mapping[Any, Any], readings: str, is_condemned: bool) -> str:
    if is_condemned:
        return "A check condemns this figure, or a set of figures that it belongs to."
    if figure["weak"]:
        return str(figure["weak"])
    if read["verdict"] != AGREES:
        return f"It no longer agrees under {readings}, which fits the rest of its block better."
    return ""


def _outcome_of_difference(
    figure: Mapping[Any, Any], read: Mapping[Any, Any], kept: Sequence[ReadingTrial], row: Any, condemnation: str
) -> dict[str, str]:
    """A firm agreement on a reading comes first, then a check, then instability, and a weak agreement last."""
    on_reading = None
    if kept and read["verdict"] == AGREES:
        deciding = [trial for trial in kept if trial.gained[row]][-1]
        chance = "The reading gains so few more figures than it loses that chance could have done it."
        on_reading = {
            "outcome": ON_READING,
            "caveat": read["weak"] or (chance if deciding.could_be_chance else ""),
            "evidence": f"Agrees on the reading {deciding.reading.name}.",
        }
    if on_reading and not read["weak"]:
        return on_reading
    if condemnation:
        return {"outcome": IMPOSSIBLE, "evidence": condemnation}
    if figure["unstable"]:
        return {"outcome": UNSTABLE, "evidence": figure["unstable"]}
    if on_reading:
        return on_reading
    if kept and read["unstable"]:
        return {"outcome": UNSTABLE, "evidence": f"{read['unstable']} That is under the readings that were kept."}
    return {"outcome": UNEXPLAINED}
