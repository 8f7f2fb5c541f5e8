"""mind_alpha against JAGS on one data set, and mind0's sweeps against the sample size."""

import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import cpu_seconds, peer, show

from simstudy.data.calibration import CalibrationStudy
from simstudy.estimators import calibration
from simstudy.scenarios.calibration import calibration_study

REPEATS, ROUNDS = 15, 9


def study(scale: int = 1) -> CalibrationStudy:
    """A replicate of Table 3.2, at `scale` times its size."""
    sizes = {"main_size": 400 * scale, "calibration_size": 100 * scale}
    return calibration_study(np.random.default_rng(1), mean_x=4, alpha=0.4, gamma_x=0.6, **sizes)[0]


def against_jags(data: CalibrationStudy, fit: Callable[[], object]) -> None:
    """The two take turns, since a shared machine's speed drifts."""
    script = peer("guo_peer.R")
    if script is None:
        return
    table = pd.concat(map(pd.DataFrame, data.to_tables().values())).rename(columns={"gamma_x": "x"})
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "data.csv"), index=False)
        ours, answers = [], []
        for _ in range(ROUNDS):
            before = cpu_seconds(fit, REPEATS)
            answers.append(subprocess.check_output(["Rscript", script, Path(folder, "data.csv")], text=True).split())
            ours.append((before + cpu_seconds(fit, REPEATS)) / 2)
    theirs = np.array(answers, dtype=float)
    seconds, mean, sd, size = np.median(theirs, axis=0)
    ratios = theirs[:, 0] / ours
    show(f"JAGS: slope {mean:.3f} (SD {sd:.3f}), effective size {size:.0f}", f"{seconds:.1f} s")
    what = f"JAGS / mind_alpha: median of {ROUNDS} ({ratios.min():.0f} to {ratios.max():.0f})"
    show(what, f"{np.median(ratios):.0f}", "at least 150")


def main() -> None:
    data, rng = study(), np.random.default_rng(2)
    fit = partial(calibration.mind_alpha, data, rng, prior="jeffreys")
    seconds, details = cpu_seconds(fit, REPEATS), [fit().details for _ in range(REPEATS)]
    draws = np.array([one["draws"]["gamma_x"] for one in details])
    size = np.mean([one["effective_sample_size"]["gamma_x"] for one in details])
    show(
        f"mind_alpha: slope {draws.mean():.3f} (SD {draws.std():.3f}), effective size {size:.0f}",
        f"{1000 * seconds:.0f} ms",
    )
    against_jags(data, fit)
    # The difference between a long and a short burn-in leaves out the work that is done once.
    costs = []
    for scale in (1, 10):
        chain = partial(calibration.mind0, study(scale), rng)
        short, long = (cpu_seconds(partial(chain, burn_in=sweeps), REPEATS) for sweeps in (2_000, 52_000))
        costs.append((long - short) / 50_000)
    show(f"a mind0 sweep at 5,000 subjects / at 500 ({costs[0] * 1e6:.1f} us)", f"{costs[1] / costs[0]:.2f}", "about 1")


if __name__ == "__main__":
    main()
