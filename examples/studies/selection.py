"""Backward elimination: how often each predictor is kept, and how well the model then predicts."""

import numpy as np
from scipy import stats

import simstudy


def regression(rng, n=50, b=(1.0, 0.5, 0.25, 0.0, 0.0)):
    """The truth holds a test set, which no estimator sees."""
    x = rng.normal(size=(n + 500, len(b)))
    y = x @ b + rng.normal(size=len(x))
    return (x[:n], y[:n]), {"b": np.array(b), "test": (x[n:], y[n:])}


def backward(data, alpha=0.05):
    """Drop the least significant predictor until all that are left have a p-value below `alpha`."""
    x, y = data
    kept = list(range(x.shape[1]))
    while kept:
        inverse, df = np.linalg.inv(x[:, kept].T @ x[:, kept]), len(y) - len(kept)
        b = inverse @ x[:, kept].T @ y
        se = np.sqrt(inverse.diagonal() * np.sum((y - x[:, kept] @ b) ** 2) / df)
        if min(abs(b / se)) >= stats.t.isf(alpha / 2, df):
            return simstudy.Estimates([f"b[{j}]" for j in kept], b, se, df=df, details=kept)
        del kept[np.argmin(abs(b / se))]
    return simstudy.Estimates([], details=kept)


def prediction_error(estimates, data, truth):
    x, y = truth["test"]
    return {"test_error": np.mean((y - x[:, estimates.details] @ estimates.estimate) ** 2)}
