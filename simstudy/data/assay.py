"""An assay's standards, and the new readings whose true concentrations are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import checks, labelled
from simstudy.core.errors import InputError
from simstudy.core.types import Floats, Ints


@dataclass(frozen=True)
class KnownCurve:
    """A straight line fitted elsewhere: response ~ N(beta_0 + beta_1 x, sigma2 x^(2 alpha)).

    Attributes
    ----------
    beta_0
        The line's intercept.
    beta_1
        Its slope.
    sigma2
        The variance of a response at concentration 1.
    alpha
        The power of the concentration to which the SD is proportional.
    highest
        The concentration of the highest standard behind the line.
    """

    beta_0: float
    beta_1: float
    sigma2: float
    alpha: float
    highest: float

    def __post_init__(self) -> None:
        checks.number("beta_0", self.beta_0)
        checks.number("sigma2", self.sigma2, above=0)
        checks.number("alpha", self.alpha, at_least=-2, at_most=2)
        checks.number("highest", self.highest, above=0)
        if checks.number("beta_1", self.beta_1) == 0:
            raise InputError("beta_1 cannot be 0: a flat line says nothing about the concentration")


@dataclass(frozen=True)
class Assay:
    """Standards and new readings. Build one with `from_rows`, or with `from_curve` if only the fit is known.

    Attributes
    ----------
    concentration, response
        An entry for each measurement of a standard. A blank has concentration 0.
    readings
        The responses of the unknown samples.
    sample
        Reading i is of the sample ``names[sample[i]]``.
    names
        The unknown samples' names, which become the estimators' targets.
    known_curve
        Stands in for the standards, where there are none.
    """

    concentration: Floats
    response: Floats
    readings: Floats
    sample: Ints
    names: tuple[str, ...]
    known_curve: KnownCurve | None = None

    @classmethod
    def from_rows(
        cls,
        concentration: ArrayLike,
        response: ArrayLike,
        readings: ArrayLike = (),
        names: Sequence[object] | None = None,
    ) -> "Assay":
        """From rows in any order.

        Parameters
        ----------
        concentration
            The known concentration of each measurement of a standard; 0 for a blank.
        response
            The response of each of those measurements.
        readings
            The responses of the unknown samples.
        names
            A label for each reading. Readings with one label are repeats of one sample.

        Returns
        -------
        Assay
            The checked data.
        """
        concentration, response = labelled.same_rows(concentration, response)
        x = checks.array("concentration", concentration, (None,))
        if (x < 0).any():
            raise InputError(f"concentration cannot be negative, as {x.min():g} is: give it on the raw scale, not logs")
        return cls(x, checks.array("response", response, (len(x),)), *_samples(readings, names))

    @classmethod
    def from_curve(cls, curve: KnownCurve, readings: ArrayLike, names: Sequence[object] | None = None) -> "Assay":
        """From a fitted line whose standards are not at hand.

        Parameters
        ----------
        curve
            The line that was fitted elsewhere.
        readings
            The responses of the unknown samples.
        names
            A label for each reading. Readings with one label are repeats of one sample.

        Returns
        -------
        Assay
            The checked data.
        """
        return cls(np.empty(0), np.empty(0), *_samples(readings, names), curve)

    def to_tables(self) -> dict[str, dict[str, ArrayLike]]:
        """The standards and the readings, each as the columns of a table.

        Returns
        -------
        dict
            Each table's columns, by the table's name.
        """
        return {
            "standards": {"concentration": self.concentration, "response": self.response},
            "readings": {"sample": [self.names[k] for k in self.sample], "response": self.readings},
        }


def _samples(readings: ArrayLike, names: Sequence[object] | None) -> tuple[Floats, Ints, tuple[str, ...]]:
    readings, names = labelled.same_rows(readings, names)
    values = checks.array("readings", readings, (None,))
    labels = np.array([f"x_{i + 1}" for i in range(len(values))] if names is None else names, dtype=object)
    if labels.shape != values.shape or any(str(label).strip() in ("", "None", "nan", "<NA>") for label in labels):
        raise InputError(f"names must give a label for each of the {len(values)} readings")
    index: dict[str, int] = {}
    sample = [index.setdefault(str(label), len(index)) for label in labels]
    return values, np.array(sample, dtype=np.int64), tuple(index)
