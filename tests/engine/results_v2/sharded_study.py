"""The study in stored/, which has its first two replicates and then shards 1 and 3 of 3."""

import simstudy


def draw(rng, n: int):
    return rng.normal(size=n), {"mu": 0.0}


def mean(data):
    return {"mu": (data.mean(), data.std(ddof=1) / len(data) ** 0.5)}


def run(**keys):
    return simstudy.run(draw, [mean], **{"grid": {"n": [5, 9]}, "replicates": 12, "jobs": 1} | keys)
