"""How far a stored study has come."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy import reports
from simstudy.core import spans
from simstudy.engine.backends.slurm import queued
from simstudy.engine.storage import manifest, missing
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
    lacking: spans.Coverage = {}
    known = reports.measures_in(described["about"])[0]
    commands = []
    for request in described["requests"]:
        counts = _counts(request, folder, parts, known)
        ranges = {condition: (0, count) for condition, count in counts.items()}
        gaps = missing.missing(ranges, request["estimators"], parts.coverage, missing.left_out_by(request))
        wanted |= {condition: max(count, wanted.get(condition, 0)) for condition, count in counts.items()}
        lacking |= {key: spans.union([*lacking.get(key, []), *held]) for key, held in gaps.items()}
        if gaps or any(key[1] in request["estimators"] for faults in parts.faults.values() for key in faults):
            commands.append(_command(request, folder))
    failed: dict[Any, int] = {}
    problems = []
    for frame in Store(folder, parts=parts).frames(
        ["condition", "replicate", "estimator", "target", "status", "message"]
    ):
        failures = frame[frame["status"] != "ok"]
        failed |= failures.groupby("condition", observed=True)["replicate"].nunique().to_dict()
        problems.append(reports.problems_of(frame))
    left = dict.fromkeys(wanted, 0) | {c: spans.size(gaps) for c, gaps in missing.by_cell(lacking).items()}
    rows = [(c, count - left[c], failed.get(c, 0), left[c]) for c, count in wanted.items()]
    return Status(
        described["scenario"],
        pd.DataFrame(rows, columns=["cell", "done", "failed", "missing"]),
        reports.grouped_problems(pd.concat(problems or [reports.problems_of(parts.schema.empty_table().to_pandas())])),
        damaged,
        len(queued(folder)),
        commands,
        parts.remarks(),
    )


def _counts(request: dict[str, Any], folder: Path, parts: Parts, known: reports.KnownMeasures) -> dict[str, int]:
    """The replicates that a request asks for in each cell, as far as the stored ones tell."""
    if request["precision"] is None:
        return dict.fromkeys(request["conditions"], request["replicates"])
    precision = Precision(request, known)
    precision.look(folder, parts)
    return precision.counts


def _command(request: dict[str, Any], folder: Path) -> str | None:
    """The request's command, pointed at the folder where it is now."""
    if request["command"] is None:
        return None
    origin = Path(request["working_folder"])
    elsewhere = origin.is_dir() and origin != Path.cwd()
    words = ["simstudy", *request["command"], f"out={_verbatim(folder.absolute() if elsewhere else folder)}"]
    return f"cd {shlex.quote(str(origin))} && {shlex.join(words)}" if elsewhere else shlex.join(words)


def _verbatim(folder: Path) -> str:
    """A name that would be read as null, or as quoted, is put in the working folder by name."""
    return f"./{folder}" if str(folder) == "null" or str(folder)[0] in "'\"" else str(folder)
