"""Averaging figures over cells. Each cell has the same weight, however many replicates it has."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.core.types import Floats
from simstudy.core.values import condition

from .figures import Figure
from .summary import Measured

Cells = Mapping[str, Mapping[str, Any]]


def name_without(cells: Cells, axes: Sequence[str]) -> dict[str, str]:
    """For each cell, its condition without the given axes."""
    return {name: condition({k: v for k, v in values.items() if k not in axes}) for name, values in cells.items()}


class _Sum:
    """The figures of some cells that share their draws, so that their Monte Carlo errors add up as vectors."""

    def __init__(self) -> None:
        self.noise: Floats = np.zeros(0)
        self.variances: list[float] = []

    def add(self, found: Measured, is_alone: bool) -> None:
        self.variances.append(found.figure.mcse**2)
        if is_alone or found.figure.mcse == 0:
            return
        noise = found.figure.noise()
        # The influence values give the correlations, and each figure's own formula its SE.
        length = float(np.linalg.norm(noise))
        noise = noise * (found.figure.mcse / length) if length else noise
        places = found.replicate if found.figure.resampled is None else np.arange(len(noise))
        if len(places) != len(noise):
            self.variances.append(math.nan)
            return
        self.noise = np.pad(self.noise, (0, max(int(places.max(initial=0)) + 1 - len(self.noise), 0)))
        self.noise[places] += noise

    def variance(self) -> float:
        separate = sum(self.variances)
        return separate if len(self.noise) == 0 or math.isnan(separate) else float(self.noise @ self.noise)


def averaged(found: Iterable[Measured], cells: Cells, over: Sequence[str], shared: Sequence[str]) -> Iterator[Measured]:
    """The mean of each figure over the axes `over`. Cells that differ only in the axes `shared` have the same draws.

    A figure that some of the cells lack is blank, since its average would not be comparable with the others.
    """
    group_of, draws_of = name_without(cells, over), name_without(cells, shared)
    sizes, sharing = Counter(group_of.values()), Counter((group_of[name], draws_of[name]) for name in cells)
    figures: dict[tuple[str, str, str, str], list[tuple[float, int, str | None]]] = defaultdict(list)
    sums: dict[tuple[str, str, str, str], dict[str, _Sum]] = defaultdict(lambda: defaultdict(_Sum))
    for one in found:
        cell = one.key[0]
        key = (group_of[cell], *one.key[1:])
        figures[key].append((one.figure.value, one.figure.n, one.robust))
        sums[key][draws_of[cell]].add(one, is_alone=sharing[group_of[cell], draws_of[cell]] == 1)
    for key, own in figures.items():
        values, counts, robust = zip(*own, strict=True)
        size = sizes[key[0]]
        mean = sum(values) / size if len(values) == size else math.nan
        mcse = math.sqrt(sum(total.variance() for total in sums[key].values())) / size
        figure = Figure(mean, math.nan if math.isnan(mean) else mcse, sum(counts))
        yield Measured(key, figure, np.empty(0, dtype=np.int64), next(filter(None, robust), None))
