"""A user's study. Release 0.1.0 stored it as it stands in stored/, by calling `run`. Never store it again."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import simstudy


@dataclass(frozen=True)
class Design:
    size: int


def student(rng, size, df):
    return rng.standard_t(df, size)


def generate(rng, design, draw, shift, label):
    return draw(rng, design.size) + shift, {"mu": shift}


def mean(data, rng):
    return simstudy.Estimates("mu", data.mean(), data.std(ddof=1) / len(data) ** 0.5)


def median(data, rng):
    return {"mu": np.median(data)}


def run(estimators=(mean, median), replicates=10, **keys):
    params = {"design": Design(15), "draw": partial(student, df=5)}
    grid = {"shift": np.arange(0.1, 0.35, 0.1), "label": ["a;b"]}
    return simstudy.run(generate, estimators, params=params, grid=grid, replicates=replicates, jobs=1, **keys)
