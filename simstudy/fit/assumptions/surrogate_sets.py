"""Checks of the model behind `cml` and `joint_lr`, which unlike conditional logistic regression compares sets too."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from simstudy.core.options import option
from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample

from .checklist import Check
from .readings import no_drift, not_skewed, not_yes_no
from .statistics import relation, residuals
from .validation import same_spread

REGRESSION_CALIBRATION = {"rc", "rc_adjusted"}


def surrogate_checks(study: CalibratedSets, corrections: Collection[str], readings: Sequence[str]) -> Iterator[Check]:
    """`corrections` names every method but the naive one, and `readings` the calibration sample's replicates."""
    sets, name = study.sets, study.names[0]
    normal = set(corrections) - REGRESSION_CALIBRATION
    index = np.repeat(np.arange(sets.sets), sets.sizes)
    case = np.arange(len(index)) - sets.starts[index] < sets.cases[index]
    w, given = sets.x[:, 0], np.column_stack([case, study.matching[index], sets.x[:, 1:]])
    yield not_yes_no(name, w, corrections)
    yield not_skewed(name, residuals(w, given), normal)
    share = sets.cases / sets.sizes
    if np.ptp(share) > 0:
        yield Check(
            f"the sets' sizes are unrelated to {name}",
            relation(w, share[index], given, clusters=index),
            f"{name} is related to the size of the set, which brings back confounding that the matching removed: "
            f"add a column with each set's share of cases to {option('matching')}",
            normal,
        )
    if len(study.names) > 1:
        means = np.add.reduceat(sets.x[:, 1:], sets.starts[:-1]) / sets.sizes[:, None]
        yield Check(
            f"{name} has the same relation to the covariates within and between sets",
            relation(w, means[index], given, clusters=index),
            f"{name} is related to the covariates differently within and between sets, which undoes the matching: "
            f"add columns with each set's covariate means to {option('matching')}",
            normal,
        )
    sample = study.calibration
    if isinstance(sample, CalibrationSample):
        # These methods use only the mean and variance of the replicates' error, so its shape is not checked.
        yield not_yes_no(f"the true {name}", sample.replicates, corrections)
        yield no_drift(f"the true {name}", sample.replicates, readings, corrections)
        controls, size = residuals(w[~case]), len(sample.surrogate)
        # People in one set are alike, so each set counts once.
        scaled = controls * np.sqrt((sets.sets - 1) / max(len(controls) - 1, 1))
        variance = float(sample.surrogate.var(ddof=1))
        yield same_spread(name, scaled, sets.sets - 1, variance, size - 1, REGRESSION_CALIBRATION, "joint_lr")
