"""What a shard costs a shared file system, however many shards there are. Needs Linux and strace.

    python benchmarks/shards.py [together] [waves]

The shards are forked from one process that has imported simstudy, and strace counts each one's system calls on the
results folder.
"""

import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from harness import SIMSTUDY, show

import simstudy
import simstudy.api.run

CELLS = 4


def draw(rng, cell=0, pause=0.0):
    time.sleep(pause)
    return rng.normal(size=5), {"mu": 0.0}


def mean(data, rng):
    return {"mu": (data.mean(), data.std(ddof=1) / 5**0.5)}


def run_shards(out: str, shards: int, first: int, last: int, wave: int, each: int, pause: float) -> None:
    """Run the shards from `first` to `last`, `wave` at a time, and print their process numbers in order."""
    keys = {"grid": {"cell": list(range(CELLS))}, "params": {"pause": pause}, "replicates": shards * each, "jobs": 1}
    simstudy.run(draw, [mean], out=f"{out}-warm-up", progress=False, **keys | {"replicates": 2, "params": {}})
    for start in range(first, last + 1, wave):
        children = []
        for index in range(start, min(start + wave, last + 1)):
            if (child := os.fork()) == 0:
                simstudy.run(draw, [mean], out=out, shard=f"{index}/{shards}", progress=False, **keys)
                os._exit(0)
            children.append(child)
        for child in children:
            assert os.waitpid(child, 0)[1] == 0
            print(child, flush=True)


def traced(folder: Path, *arguments: float) -> list[tuple[int, int]]:
    """For each shard that `run_shards` runs: its opens, and all its calls that name or list a file of the results."""
    out = folder / "out"
    with tempfile.TemporaryDirectory() as traces:
        strace = ["strace", "-ff", "-y", "--seccomp-bpf", "-e", "trace=%file,getdents64", "-o", f"{traces}/trace"]
        command = [*strace, sys.executable, __file__, "--shards", str(out), *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr)
        counts = []
        for child in done.stdout.split():
            lines = Path(traces, f"trace.{child}").read_text().splitlines()
            calls = [line for line in lines if re.search(rf'{re.escape(str(out))}[/">]', line)]
            counts.append((sum(call.startswith("open") for call in calls), len(calls)))
    return counts


def check_finished(folder: Path, rows: int) -> int:
    """Returns the number of files in the results folder."""
    stored = pd.read_parquet(folder / "out" / "replicates")
    assert len(stored) == len(stored.drop_duplicates(["condition", "replicate"])) == rows
    assert (folder / "out" / "summary.csv").is_file()
    return sum(path.is_file() for path in (folder / "out").rglob("*"))


def together() -> None:
    """Each shard has 40 seconds of work."""
    medians, largest = {}, {}
    for shards in (8, 48):
        with tempfile.TemporaryDirectory() as folder:
            opens, calls = zip(*sorted(traced(Path(folder), shards, 1, shards, shards, 40, 0.25)), strict=True)
            files = check_finished(Path(folder), shards * 40 * CELLS)
        medians[shards], largest[shards] = statistics.median(opens), opens[-1]
        show(f"{shards} shards at once: a shard's opens, median", f"{medians[shards]:.0f}")
        show("  the three largest", " ".join(map(str, opens[-3:])))
        show("  all its file operations, median", f"{statistics.median(calls):.0f}")
        show("  files left", str(files))
    show("opens with 48 shards / with 8, median", f"{medians[48] / medians[8]:.2f}", "under 1.5")
    show("the same for the shard with the most", f"{largest[48] / largest[8]:.2f}")


def waves(shards: int = 1000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        counts = traced(folder, shards, 1, shards - 1, 10, 5, 0)
        for label, chosen in (("first", counts[:100]), ("middle", counts[450:550]), ("last", counts[-100:])):
            opens, calls = zip(*chosen, strict=True)
            show(
                f"the {label} 100 of {shards:,} shards: opens, median and most",
                f"{statistics.median(opens):.0f} {max(opens)}",
                "flat",
            )
            show("  all file operations", f"{statistics.median(calls):.0f} {max(calls)}")
        time_status(folder, "with one shard to go")
        show("the shard that finishes the study: opens", f"{traced(folder, shards, shards, shards, 1, 5, 0)[0][0]:,}")
        show("files left", str(check_finished(folder, shards * 5 * CELLS)))
        time_status(folder, "of the finished study")


def time_status(folder: Path, when: str) -> None:
    started, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*SIMSTUDY, "status", str(folder / "out")], capture_output=True, check=True)
    wall, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    show(f"status {when} ({cpu:.1f} s of CPU)", f"{wall:.1f} s", "under 5")


def main() -> None:
    together()
    waves()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--shards"]:
        run_shards(sys.argv[2], *map(int, sys.argv[3:8]), float(sys.argv[8]))
    else:
        for part in sys.argv[1:] or ["main"]:
            {"main": main, "together": together, "waves": waves}[part]()
