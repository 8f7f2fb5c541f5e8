"""`simstudy reproduce` on two workers, from nothing compiled: first --quick, then the rest of the full run."""

import tempfile
from pathlib import Path

import pandas as pd
from harness import SIMSTUDY, peak_megabytes, show


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command, cache = [*SIMSTUDY, "reproduce", "--jobs", "2"], {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}
        quick = peak_megabytes([*command, "--quick"], folder, cache)[1]
        show("reproduce --quick, compiling included", f"{quick:.0f} s", "under 180")
        megabytes, rest = peak_megabytes(command, folder, cache)
        show(f"that, and the rest of reproduce ({megabytes:.0f} MB)", f"{(quick + rest) / 60:.1f} min", "under 15")
        for table in pd.read_csv(Path(folder, "results", "scorecard.csv"))["scenario"].unique():
            rows = pd.read_parquet(Path(folder, "results", table, "replicates"))
            fits = rows.drop_duplicates(["condition", "estimator", "replicate"]).groupby("estimator")["seconds"].sum()
            show(f"{table}: its fits, {fits.max() / fits.sum():.0%} of it {fits.idxmax()}", f"{fits.sum():.0f} s")


if __name__ == "__main__":
    main()
