"""`simstudy reproduce` on two workers, from nothing compiled: in full, and then --quick."""

import tempfile
from pathlib import Path

import pandas as pd
from harness import SIMSTUDY, peak_megabytes, show


def cold_run(folder: str, *flags: str) -> tuple[float, float]:
    cache = {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}
    return peak_megabytes([*SIMSTUDY, "reproduce", "--jobs", "2", *flags], folder, cache)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        megabytes, seconds = cold_run(folder)
        show(f"reproduce, compiling included ({megabytes:.0f} MB)", f"{seconds / 60:.1f} min", "under 15")
        for table in pd.read_csv(Path(folder, "results", "scorecard.csv"))["scenario"].unique():
            rows = pd.read_parquet(Path(folder, "results", table, "replicates"))
            fits = rows.drop_duplicates(["condition", "estimator", "replicate"]).groupby("estimator")["seconds"].sum()
            show(f"{table}: its fits, {fits.max() / fits.sum():.0%} of it {fits.idxmax()}", f"{fits.sum():.0f} s")
    with tempfile.TemporaryDirectory() as folder:
        show("reproduce --quick, compiling included", f"{cold_run(folder, '--quick')[1]:.0f} s", "under 180")


if __name__ == "__main__":
    main()
