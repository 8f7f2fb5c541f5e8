"""The parameters as they are reported."""

import numpy as np

from simstudy.core import InputError
from simstudy.core.types import Floats
from simstudy.data.haplotype import HaplotypeStudy

from .density import BINARY, GIVEN, NORMAL
from .exposure import Exposure
from .parameters import Parameters
from .terms import Terms


class Targets:
    """What is reported: each target is a linear function of the full vector, or its exp or expit.

    `slopes` lists the positions of the log odds ratios, and `spreads` the SD of what each multiplies.
    """

    def __init__(
        self, data: HaplotypeStudy, terms: Terms, exposure: Exposure, parameters: Parameters, *, intercepts: bool
    ) -> None:
        self.names: list[str] = []
        self.slopes: list[int] = []
        self.spreads: list[float] = []
        self._entries: list[tuple[Floats, float, str]] = []
        for d in range(len(data.subtypes)):
            self._add_risk(data, terms, exposure, parameters, d, intercepts)
        unit, x = np.eye(parameters.size), data.exposure_name
        for j, name in enumerate(terms.categories):
            if not data.genotypes.is_carrier:
                self._add(data.target(f"frequency[{name}]"), unit[j])
            elif name == "1":
                self._add(data.target(f"frequency[{data.genotypes.loci[0]}]"), unit[j])
        law = unit[parameters.law]
        if exposure.kind == BINARY and not data.covariate_names:
            self._add(data.target(f"frequency[{x}]"), law[0], link="expit")
        elif exposure.kind != GIVEN:
            slopes = exposure.scale * exposure.whiten @ law[1:-1]
            self._add(
                data.target(f"{x}~intercept"), exposure.scale * law[0] - exposure.z_mean @ slopes, exposure.centre
            )
            for name, row in zip(data.covariate_names, slopes, strict=True):
                self._add(data.target(f"{x}~{name}"), row)
        if exposure.kind == NORMAL:
            self._add(data.target(f"variance[{x}]"), law[-1], 2 * np.log(exposure.scale), "exp")
        if exposure.estimates_error:
            levels = ["controls", *(data.subtypes if len(data.subtypes) > 1 else ["cases"])]
            suffixes = [f" ({level})" for level in levels] if exposure.differential else [""]
            for suffix, row in zip(suffixes, unit[parameters.error], strict=False):
                self._add(data.target(f"error_variance[{x}]") + suffix, row, link="exp")
        self._matrix, self._offset, link = (np.array(part) for part in zip(*self._entries, strict=True))
        self._exp, self._expit = link == "exp", link == "expit"

    def _add_risk(
        self, data: HaplotypeStudy, terms: Terms, exposure: Exposure, parameters: Parameters, d: int, level: bool
    ) -> None:
        rows, common = parameters.risk_rows[d], parameters.common
        q, size, x = len(data.covariate_names), len(terms.names), data.exposure_name
        covariates, slope = exposure.whiten @ rows[1 : q + 1], rows[q + 1] / exposure.scale
        interactions = rows[q + 2 + size :] / exposure.scale
        main = rows[q + 2 : q + 2 + size] - exposure.centre * interactions
        if level:
            self._add(data.target("intercept", d), rows[0] - exposure.z_mean @ covariates - exposure.centre * slope)
        if common and d > 0:
            return
        for name, row, spread in (
            *((terms.names[term], main[term], 1.0) for term in terms.main),
            (x, slope, exposure.scale),
            *((f"{x}:{terms.names[term]}", interactions[term], exposure.scale) for term in terms.interacting),
            *(zip(data.covariate_names, covariates, exposure.z_sd, strict=True) if parameters.covariates else ()),
        ):
            self.slopes.append(len(self.names))
            self.spreads.append(spread)
            self._add(data.target(name, None if common else d), row)

    def _add(self, name: str, row: Floats, offset: float = 0.0, link: str = "identity") -> None:
        if name in self.names:
            raise InputError(f"two targets would be named {name}: rename a covariate")
        self.names.append(name)
        self._entries.append((row, offset, link))

    def at(self, full: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
        """The targets' values, and their derivative by the free vector."""
        values, change = self._matrix @ full + self._offset, np.ones(len(self.names))
        values[self._exp] = change[self._exp] = np.exp(values[self._exp])
        values[self._expit] = share = 1 / (1 + np.exp(-values[self._expit]))
        change[self._expit] = share * (1 - share)
        return values, change[:, None] * (self._matrix @ jacobian)
