"""Rebuild one replicate of a stored study: save its data, or rerun an estimator and see why it failed."""

import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.core.errors import InputError
from simstudy.core.messages import tell

from .options.arguments import Parser, path

if TYPE_CHECKING:
    from simstudy.api.replay import Replay

EXAMPLES = """examples:
  simstudy replay results/mcshane_table4                    the first fit that failed
  simstudy replay results/mcshane_table4 --replicate 7 --save data.csv
  simstudy replay DIR --cell sets=60 --replicate 7 --estimator rc2 --debug"""


def main(arguments: list[str]) -> None:
    parser = Parser("replay", __doc__, EXAMPLES)
    parser.add_argument("folder", type=path, help="a results folder")
    parser.add_argument("--replicate", type=int, metavar="N", help="counted from 0 (default: the first failure)")
    parser.add_argument("--cell", metavar="CONDITION", help="key=value;key=value, enough to pick one cell")
    parser.add_argument("--estimator", metavar="NAME", help="the one to rerun (default: all)")
    parser.add_argument("--save", type=path, metavar="FILE", help="write the replicate's data as CSV")
    parser.add_argument("--debug", action="store_true", help="open pdb where the estimator raises")
    parser.add_argument("--step", action="store_true", help="open pdb at the estimator's first line")
    given = parser.read(arguments)
    from simstudy.api.replay import Replay

    replay = Replay(given.folder, given.replicate, given.cell, given.estimator)
    print(f"Replicate {replay.replicate}{f' of the cell {replay.condition}' if replay.condition else ''}")
    if replay.changed_code:
        tell(f"the code of {', '.join(replay.changed_code)} has changed since the run")
    if given.save:
        _save(replay, given.save)
    # With only --save, the data are what is wanted; and a stored timeout would hang again.
    for name in replay.estimators if given.estimator or not given.save else []:
        _rerun(replay, name, given.debug, given.step)


def _save(replay: "Replay", to: Path) -> None:
    from simstudy import reports

    tables = {to.with_stem(f"{to.stem}_{name}") if name else to: t for name, t in replay.tables().items()}
    for file in tables:
        if file.exists() or not file.parent.is_dir():
            raise InputError(f"cannot save to {file}: {'it exists' if file.exists() else 'there is no such folder'}")
    for file, table in tables.items():
        file.write_text(reports.csv_text(table), encoding="utf-8")
        print(f"Saved {len(table):,} rows to {file}")


def _rerun(replay: "Replay", name: str, debug: bool, step: bool) -> None:
    import pdb

    import numpy as np

    from simstudy import reports

    stored = replay.stored[replay.stored["estimator"] == name].set_index("target")
    statuses = set(stored["status"])
    print(f"\n{name}: stored as {', '.join(sorted(statuses))}" if statuses else f"\n{name}: not stored", flush=True)
    if "timeout" in statuses:
        print("It overran its time limit, and has none now: Ctrl-C shows where it is.", flush=True)
    try:
        result = replay.fit(name, pdb.runcall if step else None).to_frame()
    except (Exception, KeyboardInterrupt) as error:
        traceback.print_exc(file=sys.stdout)
        if debug:
            pdb.post_mortem(error.__traceback__)
        return
    print(reports.columns_text(result))
    if statuses == {"ok"}:
        if replay.study.score:  # Its targets are stored too, but are not the estimator's.
            stored = stored[stored.index.isin(result["target"])]
        again = result.set_index("target").reindex(stored.index)
        same = np.allclose(again[["estimate", "lower"]], stored[["estimate", "lower"]], 1e-9, 0, equal_nan=True)
        print("This equals the stored result." if same else "This DIFFERS from the stored result.")
