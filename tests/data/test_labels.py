"""pandas objects go by their labels."""

import numpy as np
import pandas as pd
import pytest

from simstudy import Estimates, InputError
from simstudy.data.calibration import CalibrationStudy, Names
from simstudy.data.matched import MatchedSets

ESTIMATE = pd.Series({"const": 1.0, "x": 2.0, "z": 3.0})
COVARIANCE = pd.DataFrame(np.diag([9.0, 4.0, 1.0]), ["z", "x", "const"], ["z", "x", "const"])


@pytest.mark.parametrize(
    ("targets", "expected"),
    [(["z", "x", "const"], [3, 2, 1]), (["x"], [2]), (["intercept", "x", "z"], [1, 2, 3]), (list("abc"), [1, 2, 3])],
)
def test_estimates_go_to_their_labels_or_are_renamed_in_order(targets, expected):
    found = Estimates(targets, ESTIMATE, covariance=COVARIANCE, p_value=ESTIMATE[::-1] / 10)
    assert found.estimate.tolist() == found.se.tolist() == expected
    assert found.p_value * 10 == pytest.approx(expected)


@pytest.mark.parametrize("targets", [["x", "intercept", "z"], ["x", "w"]])
def test_labels_that_contradict_the_order_are_refused(targets):
    with pytest.raises(InputError, match="has the labels const, x, z, and none for"):
        Estimates(targets, ESTIMATE)


def test_a_container_takes_columns_matrices_and_rows_by_their_labels():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"x": rng.normal(size=8), "z": rng.normal(size=8), "case": [1, 0] * 4, "set": np.arange(8) // 2}
    )
    plain = MatchedSets.from_rows(
        frame[["x", "z"]].to_numpy(), frame["case"].to_numpy(), frame["set"].to_numpy(), ["x", "z"]
    )
    labelled = MatchedSets.from_rows(
        frame[["z", "x"]],
        frame["case"][::-1],
        frame["set"].sample(frac=1, random_state=1),
        ["x", "z"],
        error_covariance=COVARIANCE,
    )
    assert np.array_equal(labelled.x, plain.x)
    assert labelled.error_covariance.diagonal().tolist() == [4, 9]
    study = CalibrationStudy.from_summary(
        frame["case"], frame["z"][::-1], size=9, mean=ESTIMATE[["z", "x"]], covariance=COVARIANCE, names=Names("x", "z")
    )
    assert study.w.tolist() == frame["z"].tolist()
    assert study.calibration.mean.tolist() == [2, 3]
