"""`simstudy reproduce` on two workers, from nothing compiled: in full, and then --quick."""

import argparse
import tempfile
import textwrap
from pathlib import Path

import pandas as pd
from harness import SIMSTUDY, peak_megabytes, show

CHECKOUT = Path(__file__).parent.parent
START, END = "<!-- Written by benchmarks/reproduce.py --readme. -->", "<!-- End of what it writes. -->"


def cold_run(folder: str, *flags: str) -> tuple[float, float]:
    cache = {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}
    return peak_megabytes([*SIMSTUDY, "reproduce", "--jobs", "2", *flags], folder, cache)


def time_it() -> None:
    with tempfile.TemporaryDirectory() as folder:
        megabytes, seconds = cold_run(folder)
        show(f"reproduce, compiling included ({megabytes:.0f} MB)", f"{seconds / 60:.1f} min", "under 15")
        for table in pd.read_csv(Path(folder, "results", "scorecard.csv"))["scenario"].unique():
            rows = pd.read_parquet(Path(folder, "results", table, "replicates"))
            fits = rows.drop_duplicates(["condition", "estimator", "replicate"]).groupby("estimator")["seconds"].sum()
            show(f"{table}: its fits, {fits.max() / fits.sum():.0%} of it {fits.idxmax()}", f"{fits.sum():.0f} s")
    with tempfile.TemporaryDirectory() as folder:
        show("reproduce --quick, compiling included", f"{cold_run(folder, '--quick')[1]:.0f} s", "under 180")


def write_readme(results: Path, jobs: int | None, on_code_change: str) -> None:
    """Run every table in full, reusing what is in `results`, and write the README's totals, table and picture."""
    from simstudy.api.reproduce import reproduce

    readme = CHECKOUT / "README.md"
    before, start, rest = readme.read_text(encoding="utf-8").partition(START)
    _, end, after = rest.partition(END)
    if not (start and end):
        raise SystemExit(f"{readme} needs the lines {START} and {END} around its table")
    scorecard = reproduce(out=results, jobs=jobs, on_code_change=on_code_change)
    scorecard.write(results)
    counts = scorecard.counts()
    lines = [[heading.capitalize() for heading in counts], ["---", *["---:"] * (counts.shape[1] - 1)]]
    for table, replicates, *numbers in counts.itertuples(index=False):
        lines.append(["**all**" if table == "all" else f"`{table}`", replicates, *(f"{n:,}" for n in numbers)])
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    written = f"{START}\n\n{textwrap.fill(scorecard.totals(), 120)}\n\n{table}\n\n{END}"
    readme.write_text(before + written + after, encoding="utf-8")
    (CHECKOUT / "docs" / "scorecard.png").write_bytes((results / "scorecard.png").read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--readme", type=Path, metavar="RESULTS", help="time nothing, and rewrite the README's scorecard"
    )
    parser.add_argument("--jobs", type=int, help="with --readme: as for simstudy reproduce")
    parser.add_argument("--on-code-change", default="stop", help="with --readme: as for simstudy reproduce")
    given = parser.parse_args()
    if given.readme is None:
        time_it()
    else:
        write_readme(given.readme, given.jobs, given.on_code_change)


if __name__ == "__main__":
    main()
