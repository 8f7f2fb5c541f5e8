"""Gibbs sweeps where the missing X is normal.

A kernel runs a sweep for each row of `trace`, with random numbers or their keys drawn beforehand:
the parameters, and then X. It returns -1, or the number of a regression that has degenerated.
"""

import numpy as np

from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints

from ..numerics.streams import fill_normal
from .conditionals import Model, combine_columns, draw_parameters, pull_on_x, update_gram, weigh


@inner_kernel
def sum_sweeps(
    model: Model,
    normals: Floats,
    chi2: Floats,
    factor: Floats,
    trace: Floats,
    root: Floats,
    noise: Floats,
    pull: Floats,
) -> int:
    """Constant error variance: draw X's cross-products and never its rows, at a cost free of the sample size.

    With X = D c + sd e and D'D = L L' (`root`), put r = L'c + sd z. Then D'X = L r, and X'X is r'r plus
    sd^2 times a chi-square. A row of `noise` holds z and that chi-square.
    """
    d, gram = len(root), model.gram
    for sweep in range(len(trace)):
        for i in range(d + 1):
            for j in range(d + 1):
                model.weighted[i, j] = gram[i, j]
        failed = draw_parameters(model, normals[sweep], chi2[sweep], factor, trace[sweep])
        if failed >= 0:
            return failed
        variance = 1 / pull_on_x(model.forms, model.precision, np.int64(0), pull)
        gram[d, d] = variance * noise[sweep, d]
        for i in range(d):
            value = np.sqrt(variance) * noise[sweep, i]
            for j in range(i, d):
                value += root[j, i] * pull[j] * variance
            pull[i] = value
            gram[d, d] += value * value
            value = 0.0
            for j in range(i + 1):
                value += root[i, j] * pull[j]
            gram[i, d] = gram[d, i] = value
    return -1


@inner_kernel
def weighted_sweeps(
    model: Model,
    normals: Floats,
    chi2: Floats,
    factor: Floats,
    trace: Floats,
    table: Floats,
    weights: Floats,
    keys: Ints,
    pull: Floats,
    work: Floats,
    z: Floats,
) -> int:
    """The first regression is of X on W, with known `weights`. The main sample leads in `table`."""
    x, linear, offset = table[len(table) - 1], work[0], work[1]
    for sweep in range(len(trace)):
        update_gram(table, len(linear), model.gram)
        weigh(table, weights, model.columns[0], model.sizes[0], model.weighted)
        failed = draw_parameters(model, normals[sweep], chi2[sweep], factor, trace[sweep])
        if failed >= 0:
            return failed
        others, link = pull_on_x(model.forms, model.precision, np.int64(1), pull), model.precision[0]
        fill_normal(keys[sweep], z)
        combine_columns(table, pull, model.forms[0], linear, offset)
        for i in range(len(linear)):
            own = link * weights[i]
            x[i] = (linear[i] - own * offset[i] + np.sqrt(others + own) * z[i]) / (others + own)
    return -1
