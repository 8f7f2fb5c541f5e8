"""Checks of an error-prone covariate's readings, which every family shares."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtr

from simstudy.core.types import Floats, Ints

from .checklist import Check
from .statistics import chosen_on, rank_correlation, relation, skewness

# A shift of less than this many SDs of the difference between two readings adds under 4% to the error variance.
LEAST_SHIFT = 0.2
# Labels of more occasions than this are taken for dates or vial numbers, which people do not share.
MOST_OCCASIONS = 12


def not_yes_no(name: str, readings: Floats, methods: Collection[str], remedy: str = "") -> Check:
    remedy = remedy or "give the measurement behind it, or use fit haplotype, which corrects misclassification"
    return Check(
        f"{name} is a measurement, not yes/no",
        None,
        f"{name} takes only two values, so its error cannot be additive, as this method assumes: {remedy}",
        methods,
        matters=len(np.unique(readings[~np.isnan(readings)])) == 2,
    )


def not_skewed(name: str, values: Floats, methods: Collection[str], remedy: str = "") -> Check:
    found = skewness(values)
    return Check(
        f"{name} is not skewed",
        found.p_value,
        f"{name} is skewed (skewness {found.size:.1f}), and this method takes it to be normal: "
        f"analyse it on a scale such as the log{remedy}",
        methods,
        matters=found.matters,
    )


def no_drift(name: str, readings: Floats, columns: Sequence[str], methods: Collection[str]) -> Check:
    """Paired t tests between every two columns, with Bonferroni's rule."""
    tests = []
    for i, j in combinations(range(len(columns)), 2):
        change = readings[:, j] - readings[:, i]
        change = change[~np.isnan(change)]
        if len(change) > 2:
            shift = abs(change.mean()) / max(change.std(ddof=1), 1e-100)
            p_value = float(2 * stdtr(len(change) - 1, -shift * len(change) ** 0.5))
            tests.append((shift <= LEAST_SHIFT, p_value, i, j, abs(change.mean())))
    assumption = f"the replicates of {name} have one mean"
    if not tests:
        return Check(assumption, np.nan, "", methods)
    is_slight, p_value, i, j, size = min(tests)
    remedy = "subtract the shift from the column that drifted, or leave that column out"
    has_first = ~np.isnan(readings[:, i])
    if relation(np.isnan(readings[has_first, j]).astype(np.float64), readings[has_first, i]) < 0.001:
        remedy = (
            f"who was read again depends on {columns[i]}, so this may be regression to the mean; give an error "
            "variance from people who were read again at random"
        )
    return Check(
        assumption,
        min(p_value * len(tests), 1.0),
        f"the replicates {columns[i]} and {columns[j]} differ in their mean by {size:.3g}, which distorts the error "
        f"variance: {remedy}",
        methods,
        matters=not is_slight,
    )


def replicate_checks(
    name: str,
    readings: Floats,
    columns: Sequence[str],
    methods: Collection[str],
    outcome: Floats | None = None,
    remedy: str = "",
) -> Iterator[Check]:
    """`readings` has a column for each replicate. Give the `outcome` if the error must not depend on it."""
    yes_no = not_yes_no(name, readings, methods)
    yield yes_no
    yield no_drift(name, readings, columns, methods)
    if yes_no.matters:
        return
    counts = (~np.isnan(readings)).sum(axis=1)
    repeated = readings[counts > 1]
    if len(repeated) == 0:
        return
    # A drift is not to count twice, so each column is measured from its own usual departure.
    departures = pd.DataFrame(repeated - np.nanmean(repeated, axis=1, keepdims=True))
    variances = (departures - departures.mean()).var(axis=1)
    # Ranking among people with as many readings leaves the same distribution for all.
    spread = variances.groupby(counts[counts > 1]).transform(lambda own: (own.rank() - 0.5) / len(own)).to_numpy()
    level = rank_correlation(spread, np.nanmean(repeated, axis=1))
    yield Check(
        f"the error of {name} is symmetric and the same at every level",
        level.p_value,
        f"the replicates of {name} differ more at {'high' if level.size > 0 else 'low'} values, so its error is skewed "
        "or changes with the level: analyse it on a scale such as the log",
        methods,
        matters=level.matters,
    )
    if outcome is not None:
        found = rank_correlation(spread, outcome[counts > 1])
        groups = ("cases", "controls") if np.isin(outcome, (0, 1)).all() else ("high outcomes", "low outcomes")
        remedy = remedy or "look for a scale or a batch that explains it, and run a sensitivity analysis"
        yield Check(
            f"the error variance of {name} is unrelated to the outcome",
            found.p_value,
            f"the replicates of {name} vary more among {groups[0] if found.size > 0 else groups[1]}, and this method "
            f"takes one error variance for all: {remedy}",
            methods,
            matters=abs(found.size) > 0.05,
        )


def read_again_at_random(
    readings: Floats, outcome: Floats, covariates: Floats, methods: Collection[str]
) -> Iterator[Check]:
    """For a calibration that shrinks a person less the more readings they have. `readings` is as in the study."""
    taken = ~np.isnan(readings).any(axis=2)
    counts = taken.sum(axis=1).astype(np.float64)
    if np.ptp(counts) > 0:
        first = readings[np.arange(len(readings)), taken.argmax(axis=1)]
        yield Check(
            "the number of a person's replicates is unrelated to the outcome",
            chosen_on(counts, outcome[:, None], first, covariates),
            "who was read again depends on the outcome, so people are calibrated differently by their outcome: "
            "add the setting readings=equal",
            methods,
        )


def no_drift_between_occasions(
    name: str, values: Floats, person: Ints, occasion: Ints, batch: Ints | None, methods: Collection[str]
) -> Iterator[Check]:
    """For a variability study, with a row for each vial: the occasions' means, within people and batches."""
    if occasion.max() >= MOST_OCCASIONS:
        return
    seen = ~np.isnan(values)

    def within_people(columns: Floats) -> Floats:
        table = pd.DataFrame(columns[seen])
        return (table - table.groupby(person[seen]).transform("mean")).to_numpy()

    def indicators(codes: Ints) -> Floats:
        return within_people((codes[:, None] == np.unique(codes)).astype(np.float64))

    batches = None if batch is None else indicators(batch)
    yield Check(
        f"the occasions of the variability study have one mean of {name}",
        relation(within_people(values), indicators(occasion), batches, clusters=person[seen]),
        f"{name} drifts between the occasions of the variability study, which inflates the error variance: "
        "subtract each occasion's shift, or leave out the occasion that drifted",
        methods,
    )
