"""The full conditionals that the Gibbs samplers share.

A model is a list of normal regressions among the columns of `Samples`, of which X is the last. The first
regression links X and W, and may be weighted; the last is that of the outcome. Each is held as the
linear form that gives its residual, so the conditional of X is the same sum whatever the design.
"""

from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import inlined_part, inner_kernel, kernel_part
from simstudy.core.types import Floats, Ints

from ..numerics.linalg import DEPENDENT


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


@inlined_part
def factorise(gram: Floats, extra: Floats, columns: Ints, size: int | np.int64, factor: Floats) -> bool:
    """Write the chosen part of `gram` + `extra` as L D L', with 1s on L's diagonal. Returns False if it is singular.

    `factor` gets D on its diagonal, L below it and D L' above it. Unlike Cholesky's, no step waits for a square root.
    """
    for j in range(size):
        own = np.uint64(columns[j])
        pivot = whole = gram[own, own] + extra[own, own]
        for k in range(j):
            pivot -= factor[j, k] * factor[k, j]
        if not pivot > DEPENDENT * abs(whole):
            return False
        factor[j, j] = pivot
        for i in range(j + 1, size):
            other = np.uint64(columns[i])
            value = gram[other, own] + extra[other, own]
            for k in range(j):
                value -= factor[i, k] * factor[k, j]
            factor[i, j], factor[j, i] = value / pivot, value
    return True


@inlined_part
def _draw_regression(model: Model, r: int, size: int | np.int64, normals: Floats, chi2: float, factor: Floats) -> bool:
    """Draw regression r, which has `size` columns. Returns False if it has degenerated."""
    columns, form, p = model.columns[r], model.forms[r], size - 1
    if not factorise(model.weighted if r == 0 else model.gram, model.fixed[r], columns, size, factor):
        return False
    # Keeping the old value when the draw is outside the prior's range is an exact Metropolis step.
    drawn = chi2 / factor[p, p]
    if drawn > model.least_precision[r]:
        model.precision[r] = drawn
    precision = model.precision[r]
    for i in range(p - 1, -1, -1):
        value = factor[p, i] + normals[i] / np.sqrt(precision * factor[i, i])
        for j in range(i + 1, p):
            value += factor[j, i] * form[np.uint64(columns[j])]
        form[np.uint64(columns[i])] = -value
    return True


@inlined_part
def draw_parameters(model: Model, normals: Floats, chi2: Floats, factor: Floats, trace: Floats) -> int:
    """Draw every regression given the completed data. Returns -1, or the first that has degenerated.

    `trace` gets the outcome's form and precision. It is inlined because a call, which passes every array of the model,
    would cost more than the draws.
    """
    forms, precision = model.forms, model.precision
    for r in range(len(forms)):
        # A study without covariates has only these two sizes. Told the size, the compiler writes the loops out.
        if model.sizes[r] == 2:
            drawn = _draw_regression(model, r, np.int64(2), normals[r], chi2[r], factor)
        elif model.sizes[r] == 3:
            drawn = _draw_regression(model, r, np.int64(3), normals[r], chi2[r], factor)
        else:
            drawn = _draw_regression(model, r, model.sizes[r], normals[r], chi2[r], factor)
        if not drawn:
            return r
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


@kernel_part
def combine_columns(table: Floats, first: Floats, second: Floats, of_first: Floats, of_second: Floats) -> None:
    """Apply two forms to the main sample, leaving out X. `table` has a row for each variable, ending in W, Y and X."""
    k = len(table)
    w, y = table[k - 3], table[k - 2]
    constant, on_w, on_y = first[0], first[k - 3], first[k - 2]
    for i in range(len(of_first)):
        of_first[i] = constant + on_w * w[i] + on_y * y[i]
    constant, on_w, on_y = second[0], second[k - 3], second[k - 2]
    for i in range(len(of_second)):
        of_second[i] = constant + on_w * w[i] + on_y * y[i]
    for j in range(1, k - 3):
        z, in_first, in_second = table[j], first[j], second[j]
        for i in range(len(of_first)):
            of_first[i] += in_first * z[i]
            of_second[i] += in_second * z[i]


@kernel_part
def update_gram(table: Floats, size: int, gram: Floats) -> None:
    """Bring X's cross-products over the first `size` people up to date."""
    k = len(table)
    w, y, x = table[k - 3], table[k - 2], table[k - 1]
    total = with_w = with_y = with_x = 0.0
    for i in range(size):
        total, with_w, with_y, with_x = total + x[i], with_w + w[i] * x[i], with_y + y[i] * x[i], with_x + x[i] * x[i]
    gram[0, -1], gram[k - 3, -1], gram[k - 2, -1], gram[-1, -1] = total, with_w, with_y, with_x
    for j in range(1, k - 3):
        z, with_z = table[j], 0.0
        for i in range(size):
            with_z += z[i] * x[i]
        gram[j, -1] = with_z
    for j in range(k):
        gram[-1, j] = gram[j, -1]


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
