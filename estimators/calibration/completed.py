"""Completed data sets: their analysis, and handing them back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.core import Estimates, FitError
from simstudy.core.estimates import joined
from simstudy.core.types import Floats, Ints

from ..numerics import pooling
from .least_squares import regress
from .samples import Samples

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Completed:
    """The completed data sets, which an imputation method returns as ``details["completed"]``.

    `x` holds the main sample's imputed values, with an axis for the imputation (after one for the
    parameter draw, if they are nested). `calibration` holds that sample's rows in each data set, or is
    None where the analysis leaves them out. Both are sorted and centred: `to_frame` undoes that.
    """

    samples: Samples
    x: Floats
    calibration: Floats | None

    def to_frame(self) -> "pd.DataFrame":
        """Put all of the completed data sets in one table.

        Returns
        -------
        pandas.DataFrame
            A column for each variable. The index has the parameter draw (if the imputations are nested), the
            imputation, the sample and the row. Draws and imputations count from 1. A sample's rows count from 0, in
            the order in which they were given.
        """
        import pandas as pd

        samples, tables = self.samples, {}

        def table(rows: Floats, order: Ints) -> pd.DataFrame:
            return pd.DataFrame((rows + samples.centre)[np.argsort(order), 1:], columns=samples.labels[1:])

        for index in np.ndindex(self.x.shape[:-1]):
            key = tuple(i + 1 for i in index)
            tables[*key, "main"] = table(
                np.column_stack([samples.main.rows[:, :-1], self.x[index]]), samples.main_order
            )
            if self.calibration is not None:
                rows = self.calibration[index] if self.calibration.ndim > 2 else self.calibration
                tables[*key, "calibration"] = table(rows, samples.calibration_order)
        return pd.concat(tables, names=["draw", "imputation", "sample", "row"][3 - self.x.ndim :])

    def pooled(
        self,
        rule: Callable[[Floats, Floats], pooling.Pooled],
        notes: Sequence[str],
        details: Mapping[str, Any] | None = None,
    ) -> Estimates:
        """Least squares on each data set, combined by `rule`."""
        samples, stack = self.samples, self.x.shape[:-1]
        size, gram = samples.main.size, np.tile(samples.main.gram, (*stack, 1, 1))
        gram[..., -1, :] = gram[..., :, -1] = self.x @ samples.main.rows
        gram[..., -1, -1] = (self.x**2).sum(axis=-1)
        if self.calibration is not None:
            size, gram = size + samples.calibration.size, gram + self.calibration.mT @ self.calibration
        fit = regress(gram, size, [*samples.z, samples.x], samples.y)
        coefficients, covariance = samples.uncentred(fit.coefficients, fit.covariance, samples.x)
        if not np.isfinite(covariance).all():
            raise FitError("the imputed values are collinear with the covariates", "singular")
        variances = covariance.diagonal(axis1=-2, axis2=-1)
        estimate, se, df = rule(coefficients.reshape(*stack, -1), variances.reshape(*stack, -1))
        return Estimates(
            samples.data.names.targets,
            estimate,
            se,
            df=df,
            message=joined(notes),
            details={"completed": self, **(details or {})},
        )
