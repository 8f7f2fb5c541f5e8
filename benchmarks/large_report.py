"""A whole report, with its figures, on a grid of 5,000 cells."""

import resource
import tempfile
from pathlib import Path

from harness import SIMSTUDY, peak_megabytes, show

CODE = """
def draw(rng, n=10, mu=0.0, sd=1.0, skew=0.0):
    z = rng.normal(size=n)
    return mu + sd * (z + skew * (z**2 - 1)), {"mu": mu}


def mean(data, shrink=1.0):
    return {"mu": (shrink * data.mean(), data.std(ddof=1) / len(data) ** 0.5)}
"""
SCENARIO = """# @package _global_
generator: wide.draw
grid: {n: "range(5,55,5)", mu: "range(0,1,0.1)", sd: "range(0.5,5.5,0.5)", skew: "range(0,0.5,0.1)"}
estimators: [mean, shrunk]
estimator: {mean: {_target_: wide.mean}, shrunk: {_target_: wide.mean, shrink: 0.8}}
replicates: 100
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "conf", "scenario").mkdir(parents=True)
        Path(folder, "conf", "scenario", "wide.yaml").write_text(SCENARIO)
        Path(folder, "wide.py").write_text(CODE)
        peak_megabytes([*SIMSTUDY, "scenario=wide"], folder)
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        memory = peak_megabytes([*SIMSTUDY, "report", "results/wide"], folder)[0]
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    show(f"CPU time, for two estimators and 100 replicates ({memory:.0f} MB)", f"{seconds:.0f} s", "under 30")


if __name__ == "__main__":
    main()
