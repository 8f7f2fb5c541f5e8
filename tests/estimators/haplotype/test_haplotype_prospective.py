"""The correction that does not assume independence."""

import numpy as np
import pytest

from simstudy.data.haplotype import HaplotypeStudy, Misclassification, NormalError
from simstudy.estimators import haplotype

TRUTH = np.array([0.3, 0.6, -0.4, 0.5])


def sample(rng, binary):
    """A rare disease, in a population whose allele is related to both the exposure and the covariate."""
    size = 400_000
    z = rng.integers(2, size=size)
    g = rng.binomial(2, 0.2 + 0.2 * z)
    x = 1.0 * (0.5 * g + z + rng.logistic(size=size) > 1) if binary else 2 + 0.5 * g + z + rng.normal(size=size)
    ill = np.column_stack([g, x, x * g, z]) @ TRUTH + rng.logistic(size=size) > (4.8 if binary else 5.8)
    rows = np.append(np.flatnonzero(ill)[:3000], np.flatnonzero(~ill)[:3000])
    return ill[rows], g[rows], x[rows], z[rows]


@pytest.mark.parametrize("kind", ["known", "replicates", "misclassified"])
def test_it_finds_the_truth_where_the_pseudolikelihood_does_not(kind):
    rng = np.random.default_rng(1)
    ill, g, x, z = sample(rng, kind == "misclassified")
    if kind == "misclassified":
        readings, error = 1.0 * (rng.random(len(x)) < np.where(x == 1, 0.9, 0.15)), Misclassification(0.9, 0.85)
    elif kind == "known":
        readings, error = 1 + 2 * x + rng.normal(size=len(x)), NormalError(1.0, intercept=1, slope=2)
    else:
        readings = x[:, None] + np.where(ill, 1.0, 0.5)[:, None] * rng.normal(size=(len(x), 2))
        readings[::2, 1], error = np.nan, NormalError(differential=True)
    study = HaplotypeStudy.from_rows(
        ill, g, readings, error, covariates=z, covariate_names=["z"], candidates=["1"], prevalence=0.015
    )
    found = haplotype.prospective(study)
    assert found.targets == ("h[1]", "x", "x:h[1]", "z")
    assert (np.abs(found.estimate - TRUTH) < 3 * found.se).all()
    assert found.se.max() < 0.2
    independent = haplotype.pseudolikelihood(study)
    assert (np.abs(independent.estimate[1:5] - TRUTH) > 3 * independent.se[1:5]).any()
