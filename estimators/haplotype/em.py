"""The EM algorithm of the paper's appendix, in which the haplotype pair and the exposure are the missing data."""

from functools import partial

import numpy as np

from simstudy.core.types import Floats

from .density import BINARY, GIVEN, NORMAL, DensityRows
from .grouping import runs
from .likelihood import Likelihood, Point, quadrature
from .quasi_newton import BREAKING_STRAIN, Ascent, holding
from .quasi_newton import maximise as solve

MAX_STEPS = 20_000


def maximise(likelihood: Likelihood, point: Point, inverse: Floats, tolerance: float) -> Ascent:
    """Iterate until the score is small, as measured by `inverse`, which plays no other part."""
    roots = likelihood.model.parameters.roots
    curvature = holding(inverse, np.eye(len(point.free))[:roots])[0] if roots else inverse
    for _ in range(MAX_STEPS):
        completed = _expectation(likelihood, point.full)
        expected = partial(likelihood, subjects=completed)
        point = expected(point.free)  # its gradient is the observed data's score
        distance = point.gradient @ inverse @ point.gradient
        if not distance >= tolerance or point.strain > BREAKING_STRAIN:
            break
        point = expected(_update_frequencies(likelihood, point, completed))
        # Equations A.2 and A.3, and their likes for the intercepts and the exposure's law, are solved together.
        left = float(point.gradient @ curvature @ point.gradient)
        point, curvature, _ = solve(expected, point, curvature, max(left / 100, tolerance**2))
    return Ascent(likelihood(point.free), inverse, bool(distance < tolerance))


def _expectation(likelihood: Likelihood, full: Floats) -> DensityRows:
    """A row for each subject, class of pairs and value of the exposure, weighted as in equation A.6."""
    model = likelihood.model
    rows, kind = model.subjects, model.exposure.kind
    nodes, masses = quadrature(kind, likelihood.nodes)
    row, slot = (np.repeat(part, len(nodes)) for part in runs(rows.first, rows.last - rows.first))
    node = np.arange(len(row)) % len(nodes)
    reading = rows.reading[row]
    if kind == BINARY:
        reading[np.arange(len(row)), 1 - node] = 0
    elif kind == NORMAL:
        law, noise = full[model.parameters.law], reading[:, 1].copy()
        error = noise * np.exp(full[model.parameters.error])[rows.status[row]]
        shrink = 1 / (1 + error / np.exp(law[-1]))
        mean = law[0] + rows.z[row] @ law[1:-1]
        miss = (1 - shrink) * (reading[:, 0] - mean) - np.sqrt(shrink * error) * nodes[node]
        # Once x is known, the mean reading's distance from it is one more degree of freedom for the error.
        known = model.exposure.estimates_error
        reading += np.column_stack([-miss, -noise, np.full(len(row), float(known)), known * miss**2 / noise])
    completed = DensityRows(masses[node], rows.status[row], slot, slot + 1, rows.z[row], reading)
    value, _ = likelihood.integrals(completed, full, likelihood.slots(full), BINARY if kind == BINARY else GIVEN)
    weight = completed.weight * np.exp(value)
    completed = completed._replace(weight=weight * (rows.weight / np.bincount(row, weight))[row])
    return DensityRows._make(part[weight > 0] for part in completed)


def _update_frequencies(likelihood: Likelihood, point: Point, completed: DensityRows) -> Floats:
    """Equation A.1: scale each frequency by its copies given the data, over those expected in such a sample."""
    roots, free = likelihood.model.parameters.roots, point.free.copy()
    score = likelihood.integrals(completed, point.full, likelihood.slots(point.full))[1]
    copies = (point.full * (completed.weight @ score))[: roots + 1]
    excess = free[:roots] * point.gradient[:roots] / 2
    expected = copies - np.append(-excess.sum(), excess)
    ratio = np.divide(copies, expected, out=np.ones(roots + 1), where=expected > 0)
    free[:roots] *= np.sqrt(ratio[1:] / ratio[0])
    return free
