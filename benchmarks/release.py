"""This checkout against release 0.1.0, installed beside it, in alternating rounds."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from harness import peer, show
from installs import Install, in_turns
from matched import write_studies

RELEASE = "3ec172b"
SIMSTUDY = ("-m", "simstudy")
FIT = ["condition", "estimator", "replicate", "target"]

REPLICATE = """
import sys
sys.path.append(sys.argv[1])
from matched import replicate_seconds
print(replicate_seconds())
"""
OVERHEAD = """
import sys
sys.path.append(sys.argv[1])
from engine import overhead_seconds
print(overhead_seconds())
"""
OWN_CODE = """
def draw(rng):
    return rng.normal(size=10), {"mu": 0.0}


def mean(data, rng):
    return {"mu": (data.mean(), data.std() / 3)}
"""
OWN_SCENARIO = "# @package _global_\ngenerator: own.draw\nestimators: [mean]\nestimator: {mean: own.mean}\n"
HERE = str(Path(__file__).parent)

Pair = tuple[Install, Install]


def compare(what: str, pair: Pair, measure: Callable[[Install, int], float], rounds: int, target: str) -> None:
    """Show both medians, and the median of the rounds' ratios. The two go first in turn."""
    seconds = np.empty((rounds, 2))
    for number in range(rounds):
        for side in (0, 1) if number % 2 else (1, 0):
            seconds[number, side] = measure(pair[side], number)
    show_ratio(what, seconds, target)


def show_ratio(what: str, seconds: np.ndarray, target: str) -> None:
    then, now = np.median(seconds, axis=0)
    ratios = seconds[:, 0] / seconds[:, 1]
    show(
        f"{what}: {then:.3g} s, now {now:.3g} s",
        f"{np.median(ratios):.2f} ({min(ratios):.2f}-{max(ratios):.2f})",
        target,
    )


def first_table(pair: Pair) -> None:
    def cold(install: Install, number: int) -> float:
        return install.seconds(*SIMSTUDY, "scenario=mcshane_table2", f"out=first{number}", kernels=f"cold{number}")

    compare("the first table, compiling included", pair, cold, 5, "at least 2")


def replicate(pair: Pair) -> None:
    script, rounds = peer("mcshane_peer.R"), 9
    file = pair[1].folder / "sets.csv"
    write_studies(file)
    seconds = np.full((rounds, 3), np.nan)
    for number in range(rounds):
        seconds[number, 0] = pair[0].figure("-c", REPLICATE, HERE)
        if script is not None:
            seconds[number, 2] = float(subprocess.check_output(["Rscript", script, file, "fit"], text=True).split()[0])
        seconds[number, 1] = pair[1].figure("-c", REPLICATE, HERE)
    show_ratio("a replicate of McShane's Table 2", seconds[:, :2], "")
    if script is not None:
        show_ratio("R, against 0.1.0", seconds[:, [2, 0]], "")
        show_ratio("R, against this checkout", seconds[:, [2, 1]], "at least 300")


def engine(pair: Pair) -> None:
    compare("the engine's cost", pair, lambda install, _: install.figure("-c", OVERHEAD, HERE), 3, "at least 1")


def shard(pair: Pair) -> None:
    for install in pair:
        (install.folder / "conf" / "scenario").mkdir(parents=True)
        (install.folder / "conf" / "scenario" / "own.yaml").write_text(OWN_SCENARIO)
        (install.folder / "own.py").write_text(OWN_CODE)
        install.seconds(*SIMSTUDY, "scenario=mcshane_table2", "replicates=1", "jobs=1", "out=warm")
    for scenario in ("own", "mcshane_table2"):

        def one_shard(install: Install, number: int, scenario: str = scenario) -> float:
            keys = [f"scenario={scenario}", "replicates=100", "jobs=1", f"out=shards_{scenario}"]
            return install.seconds(*SIMSTUDY, *keys, f"shard={number + 1}/50")

        compare(f"a small shard of {scenario}", pair, one_shard, 9, "at least 1")


def report(pair: Pair) -> None:
    for install in pair:
        install.seconds(*SIMSTUDY, "scenario=mcshane_table2", "out=reported")
        install.seconds(*SIMSTUDY, "report", "reported")  # matplotlib lists its fonts on first use.
    compare("report", pair, lambda install, _: install.seconds(*SIMSTUDY, "report", "reported"), 5, "at least 2")


def reproduce(pair: Pair) -> None:
    """From nothing compiled. The two commands take turns, and then every stored number is compared."""
    command = [*SIMSTUDY, "reproduce", "--jobs", "2"]
    commands = {pair[0]: command, pair[1]: [*command, "--no-readings"]}
    seconds = in_turns(commands, {pair[0]: 30.0, pair[1]: 20.0}, kernels="cold")
    show_ratio("reproduce, as stated", np.array([seconds]), "at least 1.6")
    for table in pd.read_csv(pair[1].folder / "results" / "scorecard.csv")["scenario"].unique():
        then, now = (
            pd.read_parquet(install.folder / "results" / table / "replicates").set_index(FIT).sort_index()
            for install in pair
        )
        now = now.reindex(then.index)
        gaps = (now[["estimate", "se"]] - then[["estimate", "se"]]).abs().div(then["se"], axis=0)
        gaps["p_value"] = (now["p_value"] - then["p_value"]).abs()
        largest, changed = gaps.max(axis=1), (now["status"].astype(str) != then["status"].astype(str)).sum()
        words = f"{table}: of {len(then):,} rows, {(largest > 1e-6).sum()} moved and {changed} changed status"
        show(words, f"{largest.max():.0e}", "at most 1e-6 SE")


PARTS = {part.__name__: part for part in (first_table, replicate, engine, shard, report, reproduce)}


def main(names: list[str]) -> None:
    if not set(names) <= set(PARTS):
        raise SystemExit(f"choose from: {', '.join(PARTS)}")
    if shutil.which("git") is None:
        raise SystemExit("this benchmark needs git, and a clone that holds the release's commit")
    with tempfile.TemporaryDirectory() as folder:
        pair = Install.of(RELEASE, Path(folder, "release")), Install.of(None, Path(folder, "checkout"))
        for name in names or PARTS:
            PARTS[name](pair)


if __name__ == "__main__":
    main(sys.argv[1:])
