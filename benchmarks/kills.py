"""Runs, compactions and merges that are killed at random, and what is left after each kill. Needs POSIX.

    python benchmarks/kills.py [KILLS]

A process gets SIGKILL just before a randomly chosen file operation. Every second study is run as on a file system
that cannot exchange two folders in one step.
"""

import os
import random
import shutil
import signal
import sys
import tempfile
import traceback
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from harness import show

import simstudy
import simstudy.api.merge
from simstudy.engine.storage import swapping

KEY = ["condition", "estimator", "replicate", "target"]
EVENTS = {"open", "os.rename", "os.link", "os.remove", "os.mkdir", "os.rmdir", "os.listdir", "os.scandir"}
# Where a kill is aimed: the function that must be running, and how many of its file operations may pass first.
AIMS = {
    "running": ("execute", 150),
    "storing": ("_append", 60),
    "compacting": ("repack", 60),
    "swapping": ("swap", 5),
    "merging": ("merge", 45),
}


def draw(rng, n=5):
    return rng.normal(size=n), {"mu": 0.0}


def mean(data, rng):
    return {"mu": (data.mean(), data.std(ddof=1) / len(data) ** 0.5)}


def resampled(data, rng):
    return mean(rng.choice(data, len(data)), rng)


def study(out: Path, shard: str | None = None) -> None:
    keys = {"grid": {"n": [5, 9]}, "replicates": 24, "jobs": 1, "progress": False, "checkpoint_seconds": 1e-9}
    simstudy.run(draw, [mean, resampled], out=out, shard=shard, **keys)


def in_order(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns="seconds").set_index(KEY).sort_index()


class Killer:
    def __init__(self, folder: Path) -> None:
        self.folder, self.chance = folder, random.Random(17)
        self.kills: Counter[str] = Counter()
        self.unreadable = 0
        study(folder / "expected")
        self.expected = in_order(simstudy.load(folder / "expected").replicates)

    def start(self, work: Callable[[], object], aim: str | None, exchanges: bool) -> int:
        function, most = AIMS[aim] if aim else ("", 1)
        left = self.chance.randrange(most)
        if child := os.fork():
            return child

        def count_down(event: str, _: object) -> None:
            nonlocal left
            if event in EVENTS and any(f.f_code.co_name == function for f, _ in traceback.walk_stack(sys._getframe())):
                left -= 1
                if left < 0:
                    os.kill(os.getpid(), signal.SIGKILL)

        try:
            os.dup2(os.open(self.folder / "log", os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
            if not exchanges:
                swapping._exchange = lambda *_: False
            sys.addaudithook(count_down)
            work()
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)

    def attempt(self, works: list[tuple[Callable[[], object], str | None]], exchanges: bool) -> None:
        """Run some work at once, each with the aim of its kill."""
        for child, aim in [(self.start(work, aim, exchanges), aim) for work, aim in works]:
            code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            assert code in (0, -signal.SIGKILL), (self.folder / "log").read_text()[-3000:]
            if code and aim:
                self.kills[aim] += 1

    def check(self, out: Path, before: pd.Index) -> pd.Index:
        """Every row that stood before still does, once and unchanged, for simstudy and for pandas."""
        if not (out / "manifest.json").exists():
            assert before.empty
            return before
        rows = in_order(simstudy.load(out).replicates)
        assert rows.index.is_unique
        assert before.isin(rows.index).all()
        if len(rows):
            pd.testing.assert_frame_equal(rows, self.expected.loc[rows.index], check_exact=True)
            if (out / "replicates").exists():
                pd.testing.assert_frame_equal(in_order(pd.read_parquet(out / "replicates")), rows, check_exact=True)
            else:
                self.unreadable += 1
        return rows.index

    def check_finished(self, out: Path) -> None:
        self.check(out, self.expected.index)
        assert (out / "summary.csv").read_bytes() == (self.folder / "expected/summary.csv").read_bytes()
        assert {path.name for path in out.iterdir()} <= {"manifest.json", "summary.csv", "replicates", ".turn"}, out

    def one_study(self, exchanges: bool) -> None:
        """Shards of two divisions and unsharded runs overlap in one folder, which is merged with another."""
        out, other, merged = (self.folder / name for name in ("out", "other", "merged"))
        held = self.expected.index[:0]
        aims = ["running", "storing", "compacting", "swapping"]
        for _ in range(3):
            shards = self.chance.sample(["1/4", "2/4", "3/4", "4/4", "1/3", "2/3", None], 3)
            self.attempt(
                [(partial(study, out, s), self.chance.choice(aims) if s else "storing") for s in shards], exchanges
            )
            held = self.check(out, held)
        if (out / "manifest.json").exists():
            self.attempt([(partial(study, other, "1/2"), None)], exchanges)
            self.merge([out, other], merged)
        for index in range(1, 6):
            self.attempt([(partial(study, out, f"{index}/5"), "compacting" if index > 3 else None)], exchanges)
            held = self.check(out, held)
        for aim in ("swapping", "compacting", None):
            self.attempt([(partial(study, out), aim)], exchanges)
            held = self.check(out, held)
        self.check_finished(out)
        for folder in (out, other, merged):
            shutil.rmtree(folder, ignore_errors=True)

    def merge(self, inputs: list[Path], merged: Path) -> None:
        def content() -> dict[Path, bytes]:
            return {path: path.read_bytes() for folder in inputs for path in folder.rglob("*") if path.is_file()}

        before, nothing = content(), self.expected.index[:0]
        rows = self.check(inputs[0], nothing).union(self.check(inputs[1], nothing))
        for aim in ("merging", "merging", "merging", None):
            self.attempt([(partial(simstudy.merge, inputs, out=merged), aim)], exchanges=True)
            assert content() == before
            if merged.exists() or aim is None:
                assert len(self.check(merged, rows)) == len(rows)
        assert not list(self.folder.glob(".merged*"))


def main(kills: int = 200) -> None:
    with tempfile.TemporaryDirectory() as folder:
        killer, studies = Killer(Path(folder)), 0
        while killer.kills.total() < kills:
            killer.one_study(exchanges=studies % 2 == 0)
            studies += 1
    show(f"kills over {studies} studies, after which no row was lost or changed", str(killer.kills.total()), "200")
    for aim, count in killer.kills.items():
        show(f"  while {aim}", str(count))
    show("times that replicates/ was absent until the next run", str(killer.unreadable))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
