"""Error covariances from replicates and variability studies, against closed forms and a dense likelihood."""

import numpy as np
import pytest
from scipy.linalg import null_space

from simstudy.core import FitError
from simstudy.estimators.matched import ErrorCovariance, from_replicates, variance_components

MARKERS = ["testosterone", "dht"]


def components(study, markers=MARKERS, batches=True):
    batch = study[[f"batch_{name}" for name in markers]].to_numpy() if batches else None
    return variance_components(study[markers].to_numpy(), markers, study["person"], study["occasion"], batch)


def test_a_balanced_study_gives_the_nested_analysis_of_variance(example):
    study = example("matched/variability")
    y = study["dht"].to_numpy().reshape(23, 6, 2)
    within, between = y.var(axis=2, ddof=1).mean(), 2 * y.mean(axis=2).var(axis=1, ddof=1).mean()
    found = components(study, ["dht"], batches=False)
    assert found.within[0] == pytest.approx(within, rel=1e-5)
    assert found.occasion[0, 0] == pytest.approx((between - within) / 2, rel=1e-5)
    assert found.error.covariance[0, 0] == pytest.approx((between + within) / 2, rel=1e-5)
    variance = (2 * between**2 / (23 * 5) + 2 * within**2 / (23 * 6)) / 4
    assert found.error.uncertainty[0, 0] == pytest.approx(variance, rel=1e-4)


def test_one_vial_an_occasion_gives_the_pooled_covariance(example):
    study = example("matched/variability").query("vial == 1")
    readings = study[MARKERS].to_numpy().reshape(23, 6, 2)
    pooled = np.mean([np.cov(person.T) for person in readings], axis=0)
    found = components(study, batches=False)
    assert np.isnan(found.within).all()
    np.testing.assert_allclose(found.error.covariance, pooled, rtol=1e-5)
    np.testing.assert_allclose(found.error.uncertainty, ErrorCovariance.on_df(pooled, 23 * 5).uncertainty, rtol=1e-4)
    np.testing.assert_allclose(from_replicates(readings).error.covariance, pooled / 6)


def test_crossed_batches_and_gaps_against_a_dense_likelihood(example):
    rng = np.random.default_rng(1)
    study = example("matched/variability").query("person <= 12").sample(frac=0.85, random_state=1)
    study[MARKERS] = study[MARKERS].mask(rng.random((len(study), 2)) < 0.1)
    found = components(study)

    vial, marker = np.nonzero(study[MARKERS].notna().to_numpy())
    y, batch = (
        study[MARKERS].to_numpy()[vial, marker],
        study[["batch_testosterone", "batch_dht"]].to_numpy()[vial, marker],
    )
    person, occasion = study["person"].to_numpy()[vial], study["occasion"].to_numpy()[vial]
    day = (person == person[:, None]) & (occasion == occasion[:, None])
    pair = marker + marker[:, None]
    parts = [day & (pair == k) for k in (0, 1, 2)] + [np.diag(marker == m) for m in (0, 1)]
    parts += [(batch == batch[:, None]) & (pair == k) for k in (0, 2)]
    own = 2 * person + marker
    contrasts = null_space((own == np.unique(own)[:, None]).astype(float))
    parts, y = contrasts.T @ np.array(parts, dtype=float) @ contrasts, y @ contrasts
    theta = np.full(7, 0.01)
    for _ in range(40):  # Fisher scoring, with the expected information
        inverse = np.linalg.inv(np.tensordot(theta, parts, 1))
        products = inverse @ parts
        information = np.einsum("kab,lba->kl", products, products) / 2
        theta = np.linalg.solve(information, y @ products @ inverse @ y / 2)
    np.testing.assert_allclose([*found.occasion[np.tril_indices(2)], *found.within, *found.batch], theta, rtol=1e-4)
    total = np.eye(3, 7) + np.outer([1, 0, 0], np.eye(7)[3]) + np.outer([0, 0, 1], np.eye(7)[4])
    pulls = parts @ inverse @ y
    average = pulls @ inverse @ pulls.T / 2
    np.testing.assert_allclose(found.error.uncertainty, total @ np.linalg.inv(average) @ total.T, rtol=1e-3)
    expected = total @ np.linalg.inv(information) @ total.T
    np.testing.assert_allclose(found.error.se[np.tril_indices(2)], expected.diagonal() ** 0.5, rtol=0.05)


def test_units_and_row_order_do_not_matter(example):
    study = example("matched/variability")
    changed = study.sample(frac=1, random_state=1).assign(dht=lambda frame: 1e6 * frame["dht"] + 3)
    np.testing.assert_allclose(
        components(changed).error.se, components(study).error.se * np.outer([1, 1e6], [1, 1e6]), rtol=1e-4
    )


def test_a_variance_can_be_zero(example):
    study = example("matched/variability")
    noise = np.random.default_rng(1).normal(size=(138, 2))
    study["dht"] = (noise - 0.9 * noise.mean(axis=1, keepdims=True)).ravel()
    found = components(study, ["dht"], batches=False)
    assert found.occasion[0, 0] == pytest.approx(0, abs=1e-8)
    assert found.error.covariance[0, 0] == pytest.approx(study.groupby("person")["dht"].var().mean(), rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda study: study.query("occasion == 1"), "two occasions"),
        (lambda study: study.assign(batch_dht=range(len(study))), "cannot tell its variances apart"),
        (lambda study: study.assign(dht=study["person"] + study["occasion"]), "never differ"),
    ],
)
def test_a_study_that_cannot_give_the_variances(example, change, message):
    with pytest.raises(FitError, match=message):
        components(change(example("matched/variability").query("person < 9")))


def test_replicates_against_r(reference):
    readings = reference("framingham.csv")[["sbp1", "sbp2"]].to_numpy()[..., None]
    assert 2 * from_replicates(readings).error.covariance[0, 0] == pytest.approx(
        reference("framingham.json")["error_variance"]
    )


def test_the_uncertainty_of_replicates_is_their_sampling_covariance():
    rng = np.random.default_rng(1)
    readings = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 2]], (2000, 40, 3))
    readings[:, :25, 1:], readings[:, 30:, 0, 1] = np.nan, np.nan
    found = [from_replicates(study) for study in readings]
    assert (found[0].used, found[0].df) == (1, 20)
    np.testing.assert_array_equal(found[0].means[[0, 35]], readings[0, [0, 35], [0, 1]])
    triangles = np.array([each.error.covariance[np.tril_indices(2)] for each in found])
    np.testing.assert_allclose(triangles.mean(axis=0), [1, 0.6, 2], rtol=0.04)
    truth = ErrorCovariance.on_df(np.array([[1, 0.6], [0.6, 2]]), 20)
    np.testing.assert_allclose(np.cov(triangles.T), truth.uncertainty, atol=0.02, rtol=0.1)


def test_placing_the_errors_among_exact_covariates():
    placed = ErrorCovariance.on_df(np.array([[1, 0.6], [0.6, 2]]), 20).among([2, 0], 3)
    expected = ErrorCovariance.on_df(np.array([[2, 0, 0.6], [0, 0, 0], [0.6, 0, 1]]), 20)
    np.testing.assert_allclose(placed.covariance, expected.covariance)
    np.testing.assert_allclose(placed.uncertainty, expected.uncertainty)
