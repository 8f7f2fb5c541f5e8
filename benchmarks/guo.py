"""mind_alpha against JAGS on one data set, and mind0's sweeps against the sample size.

    python benchmarks/guo.py [PEER.R]

The peer script needs R and rjags. It takes a CSV of x, w and y, and prints its CPU seconds and then the
slope's posterior mean, SD and effective sample size.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.data.calibration import CalibrationStudy
from simstudy.estimators import calibration
from simstudy.scenarios.calibration import calibration_study

PEER = Path(__file__).resolve().parents[2] / "shared" / "baselines" / "guo_peer.R"
REPEATS = 15


def study(scale: int = 1) -> CalibrationStudy:
    """A replicate of Table 3.2, at `scale` times its size."""
    sizes = {"main_size": 400 * scale, "calibration_size": 100 * scale}
    return calibration_study(np.random.default_rng(1), mean_x=4, alpha=0.4, gamma_x=0.6, **sizes)[0]


def cpu_seconds(fit: Callable[[], object]) -> float:
    """The median time, after a first call that compiles."""
    fit()
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        fit()
        times.append(time.process_time() - start)
    return float(np.median(times))


def jags(peer: Path, data: CalibrationStudy) -> list[float] | None:
    if not (peer.is_file() and shutil.which("Rscript")):
        return None
    table = pd.concat(map(pd.DataFrame, data.to_tables().values())).rename(columns={"gamma_x": "x"})
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "data.csv"), index=False)
        run = subprocess.run(["Rscript", peer, Path(folder, "data.csv")], capture_output=True, text=True, check=True)
    return [float(word) for word in run.stdout.split()]


def main(peer: Path = PEER) -> None:
    data, rng = study(), np.random.default_rng(2)
    fit = partial(calibration.mind_alpha, data, rng, prior="jeffreys")
    seconds, details = cpu_seconds(fit), [fit().details for _ in range(REPEATS)]
    draws = np.array([one["draws"]["gamma_x"] for one in details])
    size = np.mean([one["effective_sample_size"]["gamma_x"] for one in details])
    line = "{}, 3,600 sweeps: {:.4f} CPU s; slope {:.3f} (SD {:.3f}); effective sample size {:.0f} of 1,600"
    print(line.format("mind_alpha", seconds, draws.mean(), draws.std(), size))
    if theirs := jags(peer, data):
        print(line.format("JAGS", *theirs))
        print(f"mind_alpha takes 1/{theirs[0] / seconds:.0f} of the time of JAGS (target: at most 1/150)")
    else:
        print(f"JAGS not run: it needs Rscript and {peer}")

    # The difference between a long and a short burn-in leaves out the work that is done once.
    costs = []
    for scale in (1, 10):
        chain = partial(calibration.mind0, study(scale), rng)
        short, long = (cpu_seconds(partial(chain, burn_in=sweeps)) for sweeps in (2_000, 52_000))
        costs.append((long - short) / 50_000)
        print(f"mind0, {500 * scale:,} people: {costs[-1] * 1e6:.2f} microseconds a sweep; {short:.4f} CPU s a fit")
    print(f"a mind0 sweep costs {costs[1] / costs[0]:.2f} times as much at ten times the size (target: 1)")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
