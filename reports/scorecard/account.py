"""Everything that one run shows about one published table."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..findings import Findings
from ..published.arithmetic import Fault
from ..published.comparison import ADDED as COMPARED
from ..published.comparison import AGREES, TOO_FEW, UNAVAILABLE
from ..published.declarations import Conclusion
from ..published.figures import COLUMNS, note_of
from ..published.outcomes import ADDED, UNEXPLAINED
from ..published.readings import ReadingTrial

CSV_COLUMNS = [*COLUMNS, *COMPARED, "explanation", *(name for name in ADDED if name != "evidence")]


@dataclass(frozen=True)
class Account:
    """`findings` is the run as the paper states it, and `figures` has each printed figure's verdict and outcome.

    `trials` are those of the readings, `faults` has what each check condemned, and `conclusions` pairs each of the
    paper's claims with the evidence that this table gives.
    """

    paper: str
    findings: Findings
    figures: pd.DataFrame
    trials: list[ReadingTrial]
    faults: dict[str, list[Fault]]
    conclusions: list[tuple[Conclusion, pd.DataFrame]]
    has_untried_readings: bool = False

    @property
    def name(self) -> str:
        return self.findings.source.name

    @property
    def replicates(self) -> tuple[int, int] | None:
        """How many replicates were run, and how many the paper used; or None if the table is no simulation."""
        theirs = self.figures["replicates"].max()
        if pd.isna(theirs) or self.findings.source.posterior:
            return None
        return int(self.findings.summarised.measures.query("measure == 'converged'")["n"].max()), int(theirs)

    @property
    def not_run(self) -> int:
        """How many printed figures have no outcome, as they are for cells or estimators that the scenario lacks."""
        printed = self.findings.source.figures
        return 0 if printed is None else len(printed) - len(self.figures)

    def explained(self) -> pd.DataFrame:
        """The table's rows of scorecard.csv."""
        words = [_explanation(figure) for figure in self.figures.to_dict("records")]
        return self.figures.assign(scenario=self.name, explanation=words)[CSV_COLUMNS]


def _explanation(figure: dict[Any, Any]) -> str:
    if figure["outcome"] == AGREES:
        return ""
    if figure["outcome"] != UNEXPLAINED:
        return str(figure["evidence"])
    if figure["verdict"] == UNAVAILABLE:
        return TOO_FEW
    if note := note_of(figure):
        return f"Nothing in this run explains it. The note on record says: {note}"
    return "Nothing in this run explains it, and no note is on record."
