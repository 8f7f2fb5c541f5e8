"""McShane's Table 2 against R's survival package, and the growth of the jackknife with the number of sets."""

import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import SIMSTUDY, cpu_seconds, peak_megabytes, peer, show

from simstudy.estimators import matched
from simstudy.scenarios.matched import hormone_study

ROUNDS = 9
METHODS: list[Callable[..., Any]] = [matched.naive, matched.conditional_scores, matched.rc1, matched.rc2]


def replicates(count: int) -> None:
    rng = np.random.default_rng(1)
    for _ in range(count):
        data, _ = hormone_study(rng)
        for method in METHODS:
            method(data, rng)


def replicate_seconds() -> float:
    return cpu_seconds(lambda: replicates(200)) / 200


def write_studies(file: Path) -> list[Any]:
    """Write five data sets for R to fit, and return them."""
    rng = np.random.default_rng(1)
    studies = [hormone_study(rng)[0] for _ in range(5)]
    pd.concat(pd.DataFrame({"rep": i, **data.to_columns()}) for i, data in enumerate(studies)).to_csv(file, index=False)
    return studies


def against_r() -> None:
    """The two take turns, since a shared machine's speed drifts."""
    script = peer("mcshane_peer.R")
    if script is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "sets.csv")
        studies = write_studies(file)
        ours, theirs = [], []
        for _ in range(ROUNDS):
            before = replicate_seconds()
            seconds, *answers = map(float, subprocess.check_output(["Rscript", script, file, "fit"], text=True).split())
            ours.append((before + replicate_seconds()) / 2)
            theirs.append(seconds)
    ratios = np.divide(theirs, ours)
    fits = [method(studies[0]) for method in METHODS]
    gap = np.abs(np.concatenate([[fit.estimate, fit.se] for fit in fits]).ravel() / answers - 1).max()
    show("R's survival, without data generation", f"{1000 * np.median(theirs):.0f} ms")
    show(
        f"R / simstudy: median of {ROUNDS} ({ratios.min():.0f} to {ratios.max():.0f})",
        f"{np.median(ratios):.0f}",
        "at least 300",
    )
    show("largest relative gap from R's estimates and SEs", f"{gap:.1e}")


def jackknife_growth() -> None:
    seconds = {}
    for sets in (111, 1110, 11100):
        rng = np.random.default_rng(2)
        studies = [hormone_study(rng, sets=sets)[0] for _ in range(max(22200 // sets, 3))]
        fit_all = lambda studies=studies: [method(data) for data in studies for method in METHODS[1:]]  # noqa: E731
        seconds[sets] = cpu_seconds(fit_all) / len(studies)
    for sets in (1110, 11100):
        show(
            f"jackknives, {sets:,} sets / {sets // 10:,} sets",
            f"{seconds[sets] / seconds[sets // 10]:.1f}",
            "at most 15",
        )
    worst = 0.0
    for sets, count in ((111, 20), (1110, 1)):
        for seed in range(count):
            data, _ = hormone_study(np.random.default_rng(seed), sets=sets)
            for method in METHODS[1:]:
                refits = np.array([method(data.without(k), se="none").estimate for k in range(sets)])
                worst = max(worst, np.abs(method(data).se / np.sqrt((sets - 1) * refits.var(axis=0)) - 1).max())
    show("largest gap of a jackknife SE from full refits", f"{worst:.3%}", "at most 0.1%")


def main() -> None:
    show("a Table 2 replicate: data, four methods, jackknives", f"{1000 * replicate_seconds():.2f} ms")
    against_r()
    jackknife_growth()
    with tempfile.TemporaryDirectory() as folder:
        command = [*SIMSTUDY, "scenario=mcshane_table2", "jobs=1", f"out={folder}"]
        show("peak memory of mcshane_table2 in one process", f"{peak_megabytes(command)[0]:.0f} MB", "under 500")


if __name__ == "__main__":
    main()
