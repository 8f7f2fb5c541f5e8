"""`simstudy fit matched` on 100,000 sets, from a CSV file to standard errors."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import SIMSTUDY, peak_megabytes, show

from simstudy.scenarios.matched import hormone_study

SETS = 100_000


def write(folder: Path, sets: int) -> list[str]:
    """McShane's design, with two controls a set and five covariates. Returns the command that fits it."""
    study, _ = hormone_study(np.random.default_rng(1), sets=sets)
    pd.DataFrame(study.to_columns()).to_csv(folder / "sets.csv", index=False)
    pd.DataFrame(study.error_covariance[:2, :2], columns=study.names[:2]).to_csv(folder / "error.csv", index=False)
    formula = f"case ~ {' + '.join(study.names)}"
    return [
        *SIMSTUDY, "fit", "matched", str(folder / "sets.csv"), formula,
        "--set", "set", "--error-covariance", str(folder / "error.csv"), "--format", "csv",
    ]  # fmt: skip


def main() -> None:
    runs = {
        "conditional_scores, jackknife SEs": ["--method", "conditional_scores"],
        "naive and ridged_scores": [],
        "the same, with 500 draws of the error": ["--error-df", "100"],
    }
    with tempfile.TemporaryDirectory() as folder:
        peak_megabytes([*write(Path(folder), 200), "--method", "conditional_scores,ridged_scores"])  # compiles
        command = write(Path(folder), SETS)
        for name, options in runs.items():
            megabytes, seconds = peak_megabytes([*command, *options])
            show(f"{name} ({megabytes:.0f} MB)", f"{seconds:.1f} s", "under 60" * ("conditional_scores" in options))


if __name__ == "__main__":
    main()
