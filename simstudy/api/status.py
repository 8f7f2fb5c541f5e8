"""How far a stored study has come."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy import reports
from simstudy.core import spans
from simstudy.engine.backends.slurm import queued
from simstudy.engine.storage import manifest
from simstudy.engine.storage.parts import Parts
from simstudy.engine.storage.store import Store

from .precision import Precision


@dataclass(frozen=True)
class Status:
    """`cells` counts replicates: done (every estimator is stored), failed (one or more of the stored
    fits failed) and missing. `commands` would finish the study; None stands for a run from Python."""

    scenario: str
    cells: pd.DataFrame
    problems: pd.DataFrame
    damaged: list[Path]
    queued_tasks: int
    commands: list[str | None]
    remarks: list[str]


def status(folder: Path) -> Status:
    """Set what is stored against everything that has been asked of the folder."""
    described = manifest.read(folder)
    parts = Parts(folder, described).scan(verify=True)
    damaged, parts.damaged = [parts.shown / path.name for path in parts.damaged], []
    wanted: dict[str, int] = {}
    lacking: dict[str, list[spans.Span]] = {}
    commands = []
    for request in described["requests"]:
        unfinished = False
        for condition, count in _counts(request, folder, parts).items():
            gaps = [
                g for name in request["estimators"] for g in spans.gaps((0, count), parts.coverage[condition, name])
            ]
            wanted[condition] = max(count, wanted.get(condition, 0))
            lacking[condition] = spans.union([*lacking.get(condition, []), *gaps])
            unfinished |= bool(gaps)
        if unfinished or any(key[1] in request["estimators"] for faults in parts.faults.values() for key in faults):
            commands.append(_command(request, folder))
    failed: dict[Any, int] = {}
    problems = []
    for frame in Store(folder, parts=parts).frames(
        ["condition", "replicate", "estimator", "target", "status", "message"]
    ):
        failures = frame[frame["status"] != "ok"]
        failed |= failures.groupby("condition", observed=True)["replicate"].nunique().to_dict()
        problems.append(reports.problems_of(frame))
    missing = {condition: spans.size(gaps) for condition, gaps in lacking.items()}
    rows = [(c, count - missing[c], failed.get(c, 0), missing[c]) for c, count in wanted.items()]
    return Status(
        described["scenario"],
        pd.DataFrame(rows, columns=["cell", "done", "failed", "missing"]),
        reports.grouped_problems(pd.concat(problems or [reports.problems_of(parts.schema.empty_table().to_pandas())])),
        damaged,
        len(queued(folder)),
        commands,
        parts.remarks(),
    )


def _counts(request: dict[str, Any], folder: Path, parts: Parts) -> dict[str, int]:
    rule = request["precision"]
    if rule is None:
        return dict.fromkeys(request["conditions"], request["replicates"])
    precision = Precision(
        rule["target_mcse"], rule["batch"], request["replicates"], request["conditions"], request["estimators"]
    )
    precision.look(folder, parts)
    return precision.counts


def _command(request: dict[str, Any], folder: Path) -> str | None:
    """The request's command, pointed at the folder where it is now."""
    if request["command"] is None:
        return None
    origin = Path(request["working_folder"])
    elsewhere = origin.is_dir() and origin != Path.cwd()
    words = ["simstudy", *request["command"], f"out={_verbatim(folder.absolute() if elsewhere else folder)}"]
    return f"cd {shlex.quote(str(origin))} && " * elsewhere + shlex.join(words)


def _verbatim(folder: Path) -> str:
    """A name that would be read as null, or as quoted, is put in the working folder by name."""
    return f"./{folder}" if str(folder) == "null" or str(folder)[0] in "'\"" else str(folder)
