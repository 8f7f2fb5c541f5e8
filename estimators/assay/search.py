"""Maximising a function of one number."""

from collections.abc import Callable

import numpy as np


def maximise(function: Callable[[float], float], low: float, high: float) -> float:
    """A scan comes first, because few standards can give several peaks."""
    from scipy.optimize import minimize_scalar

    grid = np.linspace(low, high, 29)
    best = int(np.argmax([function(value) for value in grid]))
    bounds = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    return float(minimize_scalar(lambda v: -function(v), bounds=bounds, method="bounded", options={"xatol": 1e-8}).x)
