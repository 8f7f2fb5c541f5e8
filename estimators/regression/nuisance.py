"""Parameters that are estimated before the outcome's regression, and how their error reaches its coefficients."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from simstudy.core.types import Floats

STEP = 1e-6


class Nuisance(NamedTuple):
    """The `values` have sampling error from two independent sources.

    `influence` has each person's share of the error that comes from the study itself, and `covariance` is that of
    the error that comes from outside it.
    """

    values: Floats
    influence: Floats
    covariance: Floats

    @classmethod
    def internal(cls, values: Floats, influence: Floats) -> "Nuisance":
        return cls(values.ravel(), influence.reshape(len(influence), -1), np.zeros((values.size, values.size)))

    @classmethod
    def external(cls, values: Floats, covariance: Floats, people: int) -> "Nuisance":
        return cls(values.ravel(), np.zeros((people, values.size)), covariance)

    def followed_by(self, other: "Nuisance") -> "Nuisance":
        size = len(self.values)
        covariance = np.pad(self.covariance, (0, len(other.values)))
        covariance[size:, size:] = other.covariance
        return Nuisance(np.append(self.values, other.values), np.hstack([self.influence, other.influence]), covariance)

    def derivatives(self, function: Callable[[Floats], Floats]) -> Iterator[tuple[int, Floats]]:
        """The function's derivative by each value that is uncertain, with that value's position."""
        for j in np.flatnonzero(self.influence.any(axis=0) | (self.covariance.diagonal() > 0)).tolist():
            step = np.eye(1, len(self.values), j)[0] * STEP
            yield j, (function(self.values + step) - function(self.values - step)) / (2 * STEP)

    def sandwich(self, influence: Floats, jacobian: Floats, own: Floats | None = None) -> Floats:
        """The covariance of coefficients that have this `influence` of their own, and this derivative by the values.

        `own` is their covariance if the values were known. By default it is estimated from `influence`.
        """
        people, size = influence.shape
        total, factor = influence + self.influence @ jacobian.T, people / (people - size)
        covariance = factor * total.T @ total + jacobian @ self.covariance @ jacobian.T
        if own is not None:
            covariance += own - factor * influence.T @ influence
        return np.asarray(covariance)
