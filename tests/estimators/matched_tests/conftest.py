"""Data with several covariates and unequal sets, and the paper's likelihood written with no regard for speed."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample


def make_rows(seed=1, shapes=((1, 2), (1, 4), (2, 5)), sets=90, set_sd=0.8):
    """Arguments of `from_rows`, for sets of (cases, people) in turn, drawn from the paper's model."""
    rng = np.random.default_rng(seed)
    shapes = [shapes[k % len(shapes)] for k in range(sets)]
    label = np.repeat(np.arange(sets), [people for _, people in shapes])
    case = np.concatenate([np.arange(people) < cases for cases, people in shapes]).astype(float)
    s = rng.normal(size=(sets, 2))[label]
    age, smoker = rng.normal(0.4 * case), 1.0 * (rng.random(len(case)) < 0.3 + 0.15 * case)
    x = rng.normal(s @ [0.5, -0.3] + 0.4 * age + 0.7 * smoker + 0.5 * case + set_sd * rng.normal(size=sets)[label])
    outside = rng.normal(0, 1.5, 40)
    return {
        "x": np.column_stack([rng.normal(2 + 0.8 * x, 0.5), age, smoker]),
        "case": case,
        "sets": label,
        "names": ["fibre", "age", "smoker"],
        "surrogate": "fibre",
        "matching": {"year": s[:, 0], "income": s[:, 1]},
        "calibration": CalibrationSample.from_rows(
            rng.normal(2 + 0.8 * outside, 0.5), rng.normal(outside[:, None], 0.5, (40, 3))
        ),
    }


class ByHand:
    """Numerical derivatives and a general optimiser, on parameters in the paper's own form."""

    def __init__(self, data):
        self.data, self.p = data, len(data.names)
        sets = data.sets
        self.groups = []
        for cases, people in sorted(set(zip(sets.cases, sets.sizes, strict=True))):
            chosen = np.flatnonzero((sets.cases == cases) & (sets.sizes == people))
            choices = np.array([np.isin(range(people), c) for c in combinations(range(people), cases)], dtype=float)
            self.groups.append((chosen, sets.starts[chosen, None] + np.arange(people), choices))
        self.start = np.r_[np.zeros(2 * self.p + data.matching.shape[1]), 0.5, 1.0]

    def logit(self, linear):
        """Each set's conditional log-likelihood, by listing every way to choose its cases."""
        sums = [linear[rows] @ choices.T for _, rows, choices in self.groups]
        return np.concatenate([total[:, 0] - np.log(np.exp(total).sum(axis=1)) for total in sums])

    def cml(self, theta, phi):
        """Equations 4 to 7, for theta = (beta, alpha_0, alpha_1, alpha_2, var_alpha, var) and phi."""
        (delta_0, delta_1, var_w), (var_alpha, var), p = phi, theta[-2:], self.p
        beta, alpha_0, alpha_1, alpha_2 = theta[:p], theta[p], theta[p + 1 : -1 - p], theta[-1 - p : -2]
        w, z, parts = self.data.sets.x[:, 0], self.data.sets.x[:, 1:], []
        for chosen, rows, choices in self.groups:
            mean = alpha_0 + (self.data.matching[chosen] @ alpha_1)[:, None] + z[rows] @ alpha_2
            residual = w[rows] - delta_0 - delta_1 * (mean + beta[0] * var * choices[0])
            covariance = (delta_1**2 * var + var_w) * np.eye(rows.shape[1]) + delta_1**2 * var_alpha
            squares = (residual @ np.linalg.inv(covariance) * residual).sum(axis=1)
            parts.append(-(squares + np.linalg.slogdet(covariance)[1]) / 2)
        return np.concatenate(parts) + self.logit(z @ (beta[1:] + alpha_2 * beta[0]))

    def phi(self):
        """The corrected score equations of section 4, solved, with their sandwich covariance."""
        w, t = self.data.calibration.surrogate, self.data.calibration.replicates
        mean, spread, k = t.mean(axis=1), t.var(axis=1, ddof=1), t.shape[1]

        def equations(at):
            delta_0, delta_1, var_w, var_t = at
            e = w - delta_0 - delta_1 * mean
            return np.array([e, e * mean + var_t * delta_1 / k, var_w - e**2 + delta_1**2 * var_t / k, var_t - spread])

        at = np.array([0.0, 1.0, 1.0, 1.0])
        for _ in range(8):
            slopes = self.derivative(lambda at: equations(at).sum(axis=1), at)
            at = at - np.linalg.solve(slopes, equations(at).sum(axis=1))
        influence = np.linalg.solve(slopes, equations(at))[:3]
        return at[:3], influence @ influence.T

    @staticmethod
    def derivative(function, at, step=1e-4):
        return np.stack([(function(at + h) - function(at - h)) / (2 * step) for h in step * np.eye(len(at))], axis=-1)

    def maximum(self, loglik, start, q=None, positive=()):
        found = minimize(
            lambda at: -loglik(at) / 100,
            start,
            method="SLSQP",
            bounds=[(1e-9 if j - len(start) in positive else None, None) for j in range(len(start))],
            constraints=[{"type": "eq", "fun": lambda at: q(at[: self.p])}] if q else [],
            options={"ftol": 1e-13, "maxiter": 500},
        )
        assert found.success
        return found.x

    def variances(self, by_set, theta, phi, uncertainty, q):
        """K'U and its model-based variance, sandwich variance and adjustment, as in Results 1 and 2."""
        scores = self.derivative(lambda at: by_set(at, phi), theta)
        both = np.r_[theta, phi]

        def total(at):
            return self.derivative(lambda own: by_set(own, at[len(theta) :]).sum(), at[: len(theta)])

        hessian = self.derivative(total, both)
        c = self.derivative(lambda at: np.atleast_1d(q(at[: self.p])), theta)
        k = np.linalg.solve(-hessian[:, : len(theta)], c.T)
        g, projected = hessian[:, len(theta) :].T @ k, scores @ k
        return projected.sum(axis=0), {"model": c @ k, "sandwich": projected.T @ projected}, g.T @ uncertainty @ g


@pytest.fixture(scope="session")
def rows():
    return make_rows


@pytest.fixture(scope="session")
def by_hand():
    return ByHand


@pytest.fixture(scope="session")
def data():
    return CalibratedSets.from_rows(**make_rows())
