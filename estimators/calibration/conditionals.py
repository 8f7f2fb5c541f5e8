"""The full conditionals that the Gibbs samplers share.

A model is a list of normal regressions among the columns of `Samples`, of which X is the last. The first
regression links X and W, and may be weighted; the last is that of the outcome. Each is held as the
linear form that gives its residual, so the conditional of X is the same sum whatever the design.
"""

from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints

from ..numerics.linalg import cholesky


class Model(NamedTuple):
    """The regressions, a row for each, with their current draws.

    Attributes
    ----------
    columns, sizes
        Regression r has the predictors and then the response in ``columns[r, :sizes[r]]``.
    fixed
        The cross-products that the calibration sample adds to it.
    least_precision
        The prior's lower bound on its residual precision.
    forms, precision
        Its residual is ``forms[r] @ row``, with this precision.
    gram
        The cross-products of the completed main sample.
    weighted
        The weighted cross-products of both samples, for the first regression.
    """

    columns: Ints
    sizes: Ints
    fixed: Floats
    least_precision: Floats
    forms: Floats
    precision: Floats
    gram: Floats
    weighted: Floats


@inner_kernel
def factorise(gram: Floats, extra: Floats, columns: Ints, size: int, factor: Floats) -> bool:
    """The Cholesky factor of the chosen part of `gram` + `extra`, if it has one."""
    for i in range(len(factor)):
        for j in range(i + 1):
            factor[i, j] = gram[columns[i], columns[j]] + extra[columns[i], columns[j]] if i < size else i == j
    return cholesky(factor) < 0


@inner_kernel
def draw_parameters(model: Model, normals: Floats, chi2: Floats, factor: Floats, trace: Floats) -> int:
    """Draw every regression given the completed data. Returns -1, or the first that has degenerated.

    `trace` gets the outcome's form and precision.
    """
    forms, precision = model.forms, model.precision
    for r in range(len(forms)):
        columns, p = model.columns[r], model.sizes[r] - 1
        if not factorise(model.weighted if r == 0 else model.gram, model.fixed[r], columns, p + 1, factor):
            return r
        # Keeping the old value when the draw is outside the prior's range is an exact Metropolis step.
        drawn = chi2[r] / (factor[p, p] * factor[p, p])
        if drawn > model.least_precision[r]:
            precision[r] = drawn
        sd = 1 / np.sqrt(precision[r])
        for i in range(p - 1, -1, -1):
            value = factor[p, i] + sd * normals[r, i]
            for j in range(i + 1, p):
                value += factor[j, i] * forms[r, columns[j]]
            forms[r, columns[i]] = -value / factor[i, i]
    for j in range(forms.shape[1]):
        trace[j] = forms[-1, j]
    trace[forms.shape[1]] = precision[-1]
    return -1


@inner_kernel
def pull_on_x(forms: Floats, precision: Floats, first: int | np.int64, pull: Floats) -> float:
    """The precision of X under the regressions from `first` on; times its mean, that is ``pull @ row``."""
    total = 0.0
    for j in range(len(pull)):
        pull[j] = 0.0
    for r in range(first, len(forms)):
        total += precision[r] * forms[r, -1] * forms[r, -1]
        for j in range(len(pull)):
            pull[j] -= precision[r] * forms[r, -1] * forms[r, j]
    return total


@inner_kernel
def combine_columns(table: Floats, form: Floats, out: Floats) -> None:
    """Apply `form` to the first ``len(out)`` people, leaving out X. `table` has a row for each variable."""
    for i in range(len(out)):
        out[i] = form[0]
    for j in range(1, len(table) - 1):
        column, coefficient = table[j], form[j]
        if coefficient != 0:
            for i in range(len(out)):
                out[i] += coefficient * column[i]


@inner_kernel
def update_gram(table: Floats, size: int, gram: Floats) -> None:
    """Bring X's cross-products over the first `size` people up to date."""
    x = table[len(table) - 1]
    for j in range(0, len(table), 2):
        k = j + 1 if j + 1 < len(table) else j
        a, b, of_a, of_b = table[j], table[k], 0.0, 0.0
        for i in range(size):
            of_a, of_b = of_a + a[i] * x[i], of_b + b[i] * x[i]
        gram[j, -1] = gram[-1, j] = of_a
        gram[k, -1] = gram[-1, k] = of_b


@inner_kernel
def weigh(table: Floats, weights: Floats, columns: Ints, size: int, gram: Floats) -> None:
    """The weighted cross-products of the chosen columns, which are the constant and at least two more.

    One pass takes all six sums of a pair and the constant, since reading the columns is most of the cost.
    """
    for j in range(2, size):
        for k in range(1, j):
            r, c = columns[j], columns[k]
            a, b = table[r], table[c]
            total = of_a = of_b = of_aa = of_ab = of_bb = 0.0
            for i in range(len(weights)):
                wa, wb = weights[i] * a[i], weights[i] * b[i]
                total, of_a, of_b = total + weights[i], of_a + wa, of_b + wb
                of_aa, of_ab, of_bb = of_aa + wa * a[i], of_ab + wa * b[i], of_bb + wb * b[i]
            gram[0, 0], gram[r, r], gram[c, c] = total, of_aa, of_bb
            gram[0, r] = gram[r, 0] = of_a
            gram[0, c] = gram[c, 0] = of_b
            gram[r, c] = gram[c, r] = of_ab
