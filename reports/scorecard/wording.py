"""The scorecard's sentences and small tables, which its text and its page share."""

from collections.abc import Sequence

import pandas as pd

from simstudy.core.messages import counted
from simstudy.core.values import text

from ..published import conclusions
from ..published.comparison import AGREES
from ..published.declarations import Conclusion, DeclaredReading
from ..published.outcomes import IMPOSSIBLE, ON_READING, OUTCOMES, UNEXPLAINED, UNSTABLE
from ..published.readings import ReadingTrial
from ..tables.digits import with_mcse
from .account import Account

LEGEND = (
    "A figure agrees when it is within 3 Monte Carlo SEs of ours, allowing for the paper's own Monte Carlo error and "
    "rounding. A reading is a declared departure from the paper's text. A figure is impossible if a check shows that "
    "it, or a set of figures that it belongs to, cannot be right. It is unstable if a few replicates decide it, or if "
    "the posterior is improper. An agreement is weak if the figure is impossible or unstable, if the margin is very "
    "wide, or if the figure is lost under a reading that was kept."
)
NO_READINGS = "The readings were not tried, so a figure that differs here may agree on one."
FEWER = "Where fewer replicates were run than the paper used, agreement is a weaker test."
LEADS = {
    conclusions.HOLDS: "Holds",
    conclusions.FAILS: "Does not hold",
    conclusions.UNSETTLED: "Not settled by this run",
}


def totals(figures: pd.DataFrame) -> str:
    count = {outcome: int((figures["outcome"] == outcome).sum()) for outcome in OUTCOMES}
    words = f"{count[AGREES]:,} of {len(figures):,} printed figures agree as stated."
    if count[AGREES] < len(figures):
        words += (
            f" The other {len(figures) - count[AGREES]:,}: {count[ON_READING]:,} in agreement on a reading, "
            f"{count[IMPOSSIBLE]:,} impossible, {count[UNSTABLE]:,} unstable and {count[UNEXPLAINED]:,} unexplained."
        )
    return words


def cautions(figures: pd.DataFrame) -> str:
    weak = figures.loc[figures["caveat"] != "", "outcome"]
    by_chance = figures["by_chance"].sum()
    expected = f"about {by_chance:.1f}" if by_chance >= 0.1 else "under 0.1"
    return (
        f"Had the authors run just what we did, {expected} figures would differ by chance, on average. Weak "
        f"agreements, which mean little, number {(weak == AGREES).sum():,} as stated and "
        f"{(weak == ON_READING).sum():,} on a reading."
    )


def left_out(account: Account) -> str:
    return (
        f"These counts leave out {counted(account.not_run, 'printed figure')} of {account.name}, for cells or "
        "estimators that it does not run."
    )


def claims(accounts: Sequence[Account]) -> dict[str, list[str]]:
    """One paper's claims, judged over all of its tables that were run, under the words for their standing."""
    gathered: dict[str, tuple[Conclusion, list[pd.DataFrame]]] = {}
    for account in accounts:
        for conclusion, evidence in account.conclusions:
            gathered.setdefault(conclusion.name, (conclusion, []))[1].append(evidence)
    found: dict[str, list[str]] = {lead: [] for lead in LEADS.values()}
    for conclusion, parts in gathered.values():
        evidence = pd.concat(parts)
        found[LEADS[conclusions.standing(evidence)]].append(f"{conclusions.in_words(conclusion, evidence)}.")
    return {lead: sentences for lead, sentences in found.items() if sentences}


def described(reading: DeclaredReading) -> str:
    """What a reading changes, why, and when it was chosen."""
    changes = []
    if reading.overrides:
        changes.append(f"runs with {' '.join(reading.overrides)}")
    if reading.recount:
        changes.append(f"recounts the replicates by {reading.recount}")
    if reading.relabel:
        changes.append("relabels " + ", ".join(f"{key} as {text(new)}" for key, new in reading.relabel.items()))
    scope = f", for {reading.block}" if reading.block.values else ""
    when = "after" if reading.chosen_after_seeing_table else "before"
    return f"It {' and '.join(changes)}{scope}. {reading.why} It was chosen {when} seeing the table."


def trial_counts(trials: Sequence[tuple[str, ReadingTrial]]) -> pd.DataFrame:
    """For each table that a reading was tried on, what it gained and lost."""
    rows = []
    for table, trial in trials:
        result = "not kept"
        if trial.is_kept:
            result = "kept, but could be chance" if trial.could_be_chance else "kept"
        if hollow := int((trial.lost & trial.condemned).sum()):
            result += f"; {hollow} of the losses do not count, as a check condemns them"
        agreeing = [int((judged["verdict"] == AGREES).sum()) for judged in (trial.before, trial.after)]
        changes = [int(trial.gained.sum()), int(trial.lost.sum())]
        rows.append([table, ", ".join(trial.on_top_of), len(trial.after), agreeing[0], *changes, agreeing[1], result])
    columns = ["table", "on top of", "figures", "agreed before", "gained", "lost", "agree after", "result"]
    return _without_empty_columns(pd.DataFrame(rows, columns=columns))


def changed_figures(trial: ReadingTrial) -> pd.DataFrame:
    """The figures that a reading gains, and then those that it loses."""
    parts = []
    for change, chosen in (("gained", trial.gained), ("lost", trial.lost)):
        before, after = trial.before[chosen], trial.after[chosen]
        part = _named(before).assign(before=_ours(before, "regenerated", "mcse", "z"))
        part = part.assign(after=_ours(after, "regenerated", "mcse", "z"), change=change)
        parts.append(part.assign(caveat=["weak" if weak and change == "gained" else "" for weak in after["weak"]]))
    return _without_empty_columns(pd.concat(parts))


def condemnations(account: Account) -> list[str]:
    """A sentence for each set of figures that a check condemns, which names them."""
    sentences = []
    for check, faults in account.faults.items():
        for fault in faults:
            figures = account.figures.loc[fault.rows]
            settings = [figure.split(";") for figure in figures["condition"]]
            shared = [setting for setting in settings[0] if setting and all(setting in own for own in settings)]
            labels = ["/".join(figures[label].unique()) for label in ("estimator", "target", "measure")]
            place = ", ".join(filter(None, [*shared, *labels]))
            sentences.append(f"{account.name}, {place} ({counted(len(figures), 'figure')}; {check}): {fault.reason}")
    return sentences


def listed(figures: pd.DataFrame) -> pd.DataFrame:
    """Some figures, ready to print: the paper's, ours as stated, and ours under the readings that were kept."""
    rows = _named(figures).assign(ours=_ours(figures, "regenerated", "mcse", "z"))
    rows["on the readings"] = _ours(figures, "reading_value", "reading_mcse", "reading_z")
    rows["caveat"] = ["weak" if caveat else "" for caveat in figures["caveat"]]
    return _without_empty_columns(rows)


def _named(figures: pd.DataFrame) -> pd.DataFrame:
    named = figures[["condition", "estimator", "target", "measure"]].rename(columns={"condition": "cell"})
    return named.assign(paper=[f"{value:g}" for value in figures["value"]])


def _ours(figures: pd.DataFrame, *columns: str) -> list[str]:
    """Each figure as ``value (Monte Carlo SE), z 1.2``."""
    texts = []
    for value, mcse, z in figures[list(columns)].itertuples(index=False):
        ours = "" if pd.isna(value) else with_mcse(value, mcse)
        texts.append(ours if pd.isna(z) else f"{ours}, z {z:.1f}")
    return texts


def _without_empty_columns(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.loc[:, (frame != "").any()]
