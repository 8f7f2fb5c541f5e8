"""Submitting a study's shards as a Slurm job array, and asking which of them are still in the queue."""

import getpass
import json
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from simstudy.core import InputError, RunError, checks
from simstudy.core.extras import require
from simstudy.engine.code import shipping
from simstudy.engine.storage import files

LOGS = "_slurm"


class Slurm:
    """The job arrays of one results folder. `settings` is the ``slurm`` section of the config."""

    def __init__(self, folder: Path, settings: Mapping[str, Any]) -> None:
        self.submitit = require("submitit", "slurm")
        self.logs = folder.absolute() / LOGS
        self.tasks = checks.count("slurm.tasks", settings["tasks"], at_most=10_000)
        self.wait = checks.flag("slurm.wait", settings["wait"])
        if not re.fullmatch(r"(?=.*[1-9])(\d+-)?\d+(:\d+){0,2}", str(settings["time"])):
            raise InputError(f"slurm.time must be minutes, or as 2:00:00 or 1-12, not {settings['time']!r}")
        if settings["memory"] is not None and not re.fullmatch(r"\d+[KMGT]B?", str(settings["memory"]), re.I):
            raise InputError(f"slurm.memory must be a whole number and a unit, as 4G, not {settings['memory']!r}")
        self.parameters = {
            "time": settings["time"],
            "cpus_per_task": checks.count("slurm.cpus", settings["cpus"]),
            "mem": settings["memory"],
            "partition": settings["partition"],
            "account": settings["account"],
            "additional_parameters": checks.mapping("slurm.extra", settings["extra"]),
        }
        if not all(map(shutil.which, ("sbatch", "squeue", "srun"))):
            raise InputError("backend=slurm needs Slurm's sbatch, squeue and srun: run it on the cluster's login node")

    def submit(self, name: str, tasks: Sequence[tuple[Callable[[], object], dict[str, Any]]]) -> str:
        """Queue each task, with a record of the work that it will do. Returns the array's job number."""
        executor = self.submitit.SlurmExecutor(self.logs)
        given = {key: value for key, value in self.parameters.items() if value}
        executor.update_parameters(job_name=name, array_parallelism=len(tasks), stderr_to_stdout=True, **given)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                start = partial(_run_task, os.getcwd())
                jobs = executor.map_array(start, [shipping.dumps(task) for task, _ in tasks])
        except self.submitit.core.utils.FailedJobError as error:
            raise InputError(f"Slurm refused the job: {' '.join(str(error).split())}") from None
        array = str(jobs[0].job_id).partition("_")[0]
        records = {job.job_id: record for job, (_, record) in zip(jobs, tasks, strict=True)}
        files.replace(self.logs / f"array-{array}.json", json.dumps(records).encode())
        return array


def queued(folder: Path) -> dict[str, dict[str, Any]]:
    """The records of this folder's tasks that are waiting or running, by job number.

    squeue is asked rather than sacct, which many clusters lack; whether a task finished its work is
    judged from the results alone.
    """
    records: dict[str, dict[str, Any]] = {}
    for path in (folder / LOGS).glob("array-*.json"):
        records |= json.loads(path.read_bytes())
    if not records or not shutil.which("squeue"):
        return {}
    command = ["squeue", "--noheader", "--array", "--user", getpass.getuser(), "--format", "%i"]
    answer = subprocess.run(command, capture_output=True, text=True, check=False)
    if answer.returncode:
        raise RunError(f"cannot ask Slurm what is queued: {answer.stderr.strip()}")
    return {job: records[job] for job in answer.stdout.split() if job in records}


def take_over_signals() -> None:
    """submitit answers Slurm's early warning by raising wherever the job is, which would pass for a
    failed fit, and it ignores SIGTERM. A study saves as it goes, so it needs neither."""
    signal.signal(signal.SIGUSR2, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def _run_task(folder: str, task: bytes) -> None:
    take_over_signals()
    sys.path.insert(0, folder)
    pickle.loads(task)()
