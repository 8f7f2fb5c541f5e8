"""Asking Slurm which of a folder's tasks are still in the queue."""

import getpass
import json
import os
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from simstudy.core import RunError
from simstudy.core.spans import Span
from simstudy.engine.storage import files
from simstudy.engine.storage.division import Division

LOGS = "_slurm"
PATIENCE = 60.0
# These say how to reach Slurm or set up a user's commands. The other SLURM_ variables describe the job that we are in.
_SETTINGS = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT", "SLURM_SACK", "SLURM_UMASK", "SLURM_HOME", "SLURM_ROOT")
_OF_A_JOB = ("SLURM_", "SLURMD_", "SRUN_", "SUBMITIT_", "SBATCH_MEM_BIND", "SBATCH_CPU_BIND", "PMI_", "PMIX_")


class QueuedTask(NamedTuple):
    """`record` is what was noted of the task's array, and `position` its place there."""

    record: Mapping[str, Any]
    position: int

    @property
    def estimators(self) -> list[str]:
        return list(self.record["estimators"])

    def ranges(self) -> dict[str, Span]:
        """The replicates that the task will compute."""
        if "ranges" in self.record:  # as release 0.1.0 noted them
            return {condition: (start, stop) for condition, (start, stop) in self.record["ranges"].items()}
        return Division.from_json(self.record["division"]).ranges(self.record["shards"][self.position])


def outside_any_job(environment: Mapping[str, str]) -> dict[str, str]:
    """sbatch hands its environment on, so a job that is submitted from another would inherit that one's resources."""
    if "SLURM_JOB_ID" not in environment and "SLURM_JOBID" not in environment:
        return dict(environment)
    return {k: v for k, v in environment.items() if k.startswith(_SETTINGS) or not k.startswith(_OF_A_JOB)}


def ask(command: Sequence[str], environment: Mapping[str, str], patience: float = PATIENCE) -> str:
    """What one of Slurm's commands prints."""
    try:
        answer = subprocess.run(
            command, capture_output=True, text=True, errors="replace", env=environment, timeout=patience, check=False
        )
    except subprocess.TimeoutExpired:
        raise RunError(f"{command[0]} gave no answer in {patience:g} seconds") from None
    except OSError as error:
        raise RunError(f"cannot run {command[0]}: {error.strerror}") from None
    if answer.returncode:
        raise RunError(" ".join(answer.stderr.split()) or f"{command[0]} failed")
    return answer.stdout


def queued(folder: Path, patience: float = PATIENCE) -> list[QueuedTask]:
    """This folder's tasks that are waiting or running.

    squeue is asked rather than sacct, which many clusters lack; whether a task finished its work is
    judged from the results alone.
    """
    if not shutil.which("squeue"):
        return []
    submitted = _submitted(folder).items()
    return [tasks[job] for whose, tasks in submitted for job in jobs_in_queue(*whose, patience) if job in tasks]


def jobs_in_queue(cluster: str | None, user: str, patience: float = PATIENCE) -> list[str]:
    """The numbers of a user's jobs, in hidden partitions too."""
    # SQUEUE_PARTITION and its kin would hide jobs.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SLURM_CLUSTERS"))}
    command = ["squeue", "--all", "--noheader", "--array", "--user", user, "--format", "%i"]
    try:
        return ask([*command, "--clusters", cluster] if cluster else command, environment, patience).split()
    except RunError as error:
        raise RunError(f"cannot ask Slurm what is queued: {error}") from None


def _submitted(folder: Path) -> dict[tuple[str | None, str], dict[str, QueuedTask]]:
    """For each cluster and user, the tasks by their job numbers."""
    found: dict[tuple[str | None, str], dict[str, QueuedTask]] = defaultdict(dict)
    for name in files.names_in(folder / LOGS):
        if not (name.startswith("array-") and name.endswith(".json")):
            continue
        try:
            record = json.loads((folder / LOGS / name).read_bytes())
            if "job" in record:
                tasks = {f"{record['job']}_{i}": QueuedTask(record, i) for i in range(len(record["shards"]))}
                found[record["cluster"], str(record["user"])] |= tasks
            else:
                found[None, getpass.getuser()] |= {job: QueuedTask(own, 0) for job, own in record.items()}
        except (ValueError, KeyError, TypeError, AttributeError):
            raise RunError(f"{folder / LOGS / name} is damaged: remove it once its job has left the queue") from None
    return found
