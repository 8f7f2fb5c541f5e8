"""The time for `simstudy fit` on 100,000 matched sets, from the file to standard errors: python benchmarks/fit.py"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import peak_megabytes, show

from simstudy.scenarios.matched import hormone_study

SETS = 100_000


def write(folder: Path, sets: int) -> list[str]:
    """McShane's design, with two controls a set and five covariates. Returns the command that fits it."""
    study, _ = hormone_study(np.random.default_rng(1), sets=sets)
    pd.DataFrame(study.to_columns()).to_csv(folder / "sets.csv", index=False)
    pd.DataFrame(study.error_covariance[:2, :2], columns=study.names[:2]).to_csv(folder / "error.csv", index=False)
    formula = f"case ~ {' + '.join(study.names)}"
    return [
        sys.executable, "-m", "simstudy", "fit", "matched", str(folder / "sets.csv"), formula,
        "--set", "set", "--error-covariance", str(folder / "error.csv"), "--format", "csv",
    ]  # fmt: skip


def main() -> None:
    runs = {
        "conditional_scores, jackknife SEs": ["--method", "conditional_scores"],
        "naive and ridged_scores": [],
        "the same, with 500 draws of the error": ["--error-df", "100"],
    }
    print(f"simstudy fit matched, {SETS:,} sets from a CSV file")
    with tempfile.TemporaryDirectory() as folder:
        peak_megabytes([*write(Path(folder), 200), "--method", "conditional_scores,ridged_scores"])  # compiles
        command = write(Path(folder), SETS)
        for name, options in runs.items():
            before = sum(os.times()[2:4])
            megabytes, seconds = peak_megabytes([*command, *options])
            cost = f"{sum(os.times()[2:4]) - before:.1f} s of CPU, {megabytes:.0f} MB"
            show(f"{name} ({cost})", f"{seconds:.1f} s", "under 60 s" * ("conditional_scores" in options))


if __name__ == "__main__":
    main()
