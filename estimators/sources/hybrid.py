"""What the two samplers share: fit the disease model to each kept draw of T, and pool the fits (equation 5)."""

import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from simstudy.core import Estimates, FitError, InputError, checks
from simstudy.core.estimates import joined
from simstudy.core.types import Floats
from simstudy.data.sources import ExposureSources

from ..numerics.chains import MAX_R_HAT, by_name, effective_sample_size, r_hat
from ..numerics.pooling import rubin
from .disease import DiseaseModel
from .model import Group

MAX_CYCLES = 1_000_000


class Schedule(NamedTuple):
    """Each of `chains` discards `burn_in` cycles, runs `cycles` more, and keeps T at every `thin`-th."""

    chains: int
    burn_in: int
    cycles: int
    thin: int

    @classmethod
    def checked(cls, chains: int, burn_in: int, cycles: int, thin: int) -> "Schedule":
        schedule = cls(
            checks.count("chains", chains),
            checks.count("burn_in", burn_in, at_least=0, at_most=MAX_CYCLES),
            checks.count("cycles", cycles, at_most=MAX_CYCLES),
            checks.count("thin", thin),
        )
        if schedule.draws < 4:
            raise InputError(f"cycles ({cycles}) must be at least 4 times thin ({thin}), or R-hat has too few draws")
        return schedule

    @property
    def draws(self) -> int:
        return self.cycles // self.thin


class Chain(NamedTuple):
    """One group's run after its burn-in: `theta` at every cycle, and the kept draws of T."""

    trace: Floats
    exposures: Iterable[Floats]


def pooled_fits(
    data: ExposureSources,
    groups: list[Group],
    run: Callable[[Group], Chain],
    schedule: Schedule,
    *,
    max_lost: float,
    remedy: str,
) -> Estimates:
    """Run the chains and pool by Rubin's rules, leaving out up to a share `max_lost` of draws that have no fit."""
    model, size = DiseaseModel(data), len(data.targets)
    betas = np.full((schedule.chains, schedule.draws, size), np.nan)
    within, failures = np.zeros((size, size)), []
    traces: dict[str, list[Floats]] = {}
    for chain in range(schedule.chains):
        runs = [run(group) for group in groups]
        for group, (trace, _) in zip(groups, runs, strict=True):
            for name, values in group.parameters(trace).items():
                traces.setdefault(name, []).append(values)
        for draw, parts in enumerate(zip(*(exposures for _, exposures in runs), strict=True)):
            try:
                betas[chain, draw], covariance = model.fit(np.concatenate(parts))
                within += covariance
            except FitError as error:
                failures.append((str(error), error.status))
    fitted = ~np.isnan(betas[..., 0])
    kept, notes = betas[fitted], [model.message]
    if failures:
        cause, status = failures[0]
        count = f"{len(failures)} of {fitted.size} draws of the exposure"
        if len(kept) < 2 or len(failures) > max_lost * fitted.size:
            raise FitError(f"{count} have no fit ({cause})", status)
        notes.append(f"{count} are left out, having no fit ({status})")

    within /= len(kept)
    pooled = rubin(kept, np.broadcast_to(within.diagonal(), kept.shape))
    between = np.atleast_2d(np.cov(kept, rowvar=False))
    parameters = {name: np.array(values) for name, values in traces.items()}
    # The diagnostics need chains of equal length, so they use the draws at which every chain has a fit.
    aligned = dict(zip(data.targets, betas[:, fitted.all(axis=0)].transpose(2, 0, 1), strict=True))
    r_hats = by_name(r_hat, aligned) | by_name(r_hat, parameters)
    if (worst := np.nanmax(list(r_hats.values()))) > MAX_R_HAT:
        warnings.warn(f"the chains have not converged (R-hat {worst:.2f}){remedy}", stacklevel=3)
    return Estimates(
        data.targets,
        pooled.estimate,
        pooled.se,
        df=pooled.df,
        covariance=within + (1 + 1 / len(kept)) * between,
        message=joined(notes),
        details={
            "r_hat": r_hats,
            "effective_sample_size": by_name(effective_sample_size, aligned),
            "draws": betas,
            "parameters": parameters,
        },
    )
