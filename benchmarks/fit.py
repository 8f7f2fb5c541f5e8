"""The time for `simstudy fit` on 100,000 matched sets, from the file to standard errors: python benchmarks/fit.py"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.scenarios.matched import hormone_study

SETS = 100_000


def write(folder: Path, sets: int) -> list[str]:
    """McShane's design, with two controls a set and five covariates. Returns the command that fits it."""
    study, _ = hormone_study(np.random.default_rng(1), sets=sets)
    pd.DataFrame(study.to_columns()).to_csv(folder / "sets.csv", index=False)
    pd.DataFrame(study.error_covariance[:2, :2], columns=study.names[:2]).to_csv(folder / "error.csv", index=False)
    return [
        sys.executable, "-m", "simstudy", "fit", "matched", str(folder / "sets.csv"), f"case ~ {' + '.join(study.names)}",
        "--set", "set", "--error-covariance", str(folder / "error.csv"), "--format", "csv",
    ]  # fmt: skip


def main() -> None:
    runs = {
        "conditional_scores, jackknife SEs": ["--method", "conditional_scores"],
        "naive and ridged_scores (the default)": [],
        "the default, with an estimated error covariance (500 draws)": ["--error-df", "100"],
    }
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*write(Path(folder), 200), "--method", "conditional_scores"], check=True, capture_output=True)
        command = write(Path(folder), SETS)
        for name, options in runs.items():
            start, before = time.perf_counter(), sum(os.times()[2:4])
            output = subprocess.run([*command, *options], check=True, capture_output=True, text=True).stdout
            seconds, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - before
            _, target, estimate, se, *_, status = output.splitlines()[-5].split(",")
            print(f"{SETS:,} sets, {name}: {seconds:.1f} s ({cpu:.1f} s of CPU)")
            print(f"  {target} = {float(estimate):.3f} (SE {float(se):.3f}, {status}); the truth is 0.88")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
