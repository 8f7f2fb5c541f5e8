"""Submitting a study's shards as Slurm job arrays."""

import json
import os
import pickle
import re
import shlex
import shutil
import subprocess
import sys
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simstudy.core import InputError, RunError, checks
from simstudy.engine.code import shipping
from simstudy.engine.storage import files

from . import slurm_task
from .slurm_queue import LOGS, ask, outside_any_job

# Slurm's own default, for when the controller does not say.
USUAL_ARRAY_SIZE = 1001
# sbatch lets these variables overrule a script's options, and most others are named as the option is.
_VARIABLES = {
    "array": ["ARRAY_INX"],
    "time": ["TIMELIMIT"],
    "mem": ["MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"],
    "output": ["OUTPUT", "ERROR"],
    "requeue": ["NO_REQUEUE"],
    "no-requeue": ["REQUEUE"],
}


class Slurm:
    """The job arrays of one results folder. `settings` is the ``slurm`` section of the config."""

    def __init__(self, folder: Path, settings: Mapping[str, Any]) -> None:
        self.logs = folder.absolute() / LOGS
        self.tasks = checks.count("slurm.tasks", settings["tasks"], at_most=10_000)
        self.wait = checks.flag("slurm.wait", settings["wait"])
        self.restarts = checks.count("slurm.restarts", settings["restarts"], at_least=0)
        self.at_once = None if settings["at_once"] is None else checks.count("slurm.at_once", settings["at_once"])
        self.setup = _setup_lines(settings["setup"])
        self.options = _options(settings)
        if self.options.get("no-requeue"):
            self.restarts = 0
        if not all(map(shutil.which, ("sbatch", "squeue"))):
            raise InputError("backend=slurm needs Slurm's sbatch and squeue: run it on the cluster's login node")

    def submit(self, name: str, task: slurm_task.Task, shards: Sequence[int], work: Mapping[str, Any]) -> list[str]:
        """Queue a call of `task` for each shard, and keep a record of the `work`. Returns the arrays' job numbers."""
        self.logs.mkdir(exist_ok=True)
        stem = self.logs / f"study-{uuid.uuid4().hex[:12]}"
        try:
            files.replace(stem.with_suffix(".pkl"), pickle.dumps((os.getcwd(), sys.path, shipping.dumps(task))))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"the study cannot be sent to a task ({error}): make that object inside the function"
            ) from error
        options = {"job-name": name, "requeue" if self.restarts else "no-requeue": True} | self.options
        size, jobs = self._largest_array(), list[str]()
        for first in range(0, len(shards), size):
            chosen = shards[first : first + size]
            options["array"] = f"0-{len(chosen) - 1}" + (f"%{self.at_once}" if self.at_once else "")
            script = stem.with_name(f"{stem.name}-{len(jobs)}.sh")
            files.replace(script, os.fsencode(self._script(options, stem.with_suffix(".pkl"), chosen)))
            job, cluster = _sbatch(script, options, jobs)
            record = {"job": job, "cluster": cluster, "user": os.getuid(), "shards": list(chosen), **work}
            files.replace(
                self.logs / f"array-{job}{f'-{cluster}' if cluster else ''}.json", json.dumps(record).encode()
            )
            jobs.append(job)
            if self.at_once:
                # The limit holds within one array, so each array waits for the one before it.
                options["dependency"] = ",".join(filter(None, [self.options.get("dependency"), f"afterany:{job}"]))
                options |= {"clusters": cluster} if cluster else {}
        return jobs

    def _largest_array(self) -> int:
        cluster = str(self.options.get("clusters", "")).partition(",")[0]
        try:
            config = ask(["scontrol", *([f"--clusters={cluster}"] if cluster else []), "show", "config"], os.environ)
        except RunError:
            config = ""
        limits = re.findall(r"(?:^MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", config, re.MULTILINE)
        return max(min(map(int, limits), default=USUAL_ARRAY_SIZE), 1)

    def _script(self, options: Mapping[str, Any], task: Path, shards: Sequence[int]) -> str:
        """The task is the batch step itself. Without srun it has all the job's CPUs in every version of Slurm."""
        output = str(self.logs).replace("%", "%%") + "/%A_%a.log"
        lines = ["#!/bin/bash"]
        for key, value in ({"nodes": 1, "output": output, "open-mode": "append"} | dict(options)).items():
            lines.append(f"#SBATCH --{key}" + ("" if value is True else f"={_quoted(value)}"))
        for line in self.setup:
            complaint = shlex.quote(f"simstudy: error: this line of slurm.setup failed: {line}")
            lines.append(f"{{ {line}\n}} || {{ echo {complaint} >&2; exit 1; }}")
        command = [sys.executable, "-u", "-m", slurm_task.__name__, str(task), str(self.restarts)]
        lines += [
            f"shards=({' '.join(map(str, shards))})",
            f'exec {shlex.join(command)} "${{shards[$SLURM_ARRAY_TASK_ID]}}"',
        ]
        return "\n".join([*lines, ""])


def _setup_lines(given: object) -> list[str]:
    lines = [given] if isinstance(given, str) else [] if given is None else given
    if not isinstance(lines, list | tuple) or not all(isinstance(line, str) for line in lines):
        raise InputError(f"slurm.setup must be a shell command or a list of them, as [module load R], not {given!r}")
    return [line for line in lines if line.strip()]


def _options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The options for sbatch, by their long names."""
    if not re.fullmatch(r"(?=.*[1-9])(\d+-)?\d+(:\d+){0,2}", str(settings["time"])):
        raise InputError(f"slurm.time must be minutes, or as 2:00:00 or 1-12, not {settings['time']!r}")
    if settings["memory"] is not None and not re.fullmatch(r"\d+[KMGT]B?", str(settings["memory"]), re.I):
        raise InputError(f"slurm.memory must be a whole number and a unit, as 4G, not {settings['memory']!r}")
    options = {
        "time": settings["time"],
        "cpus-per-task": checks.count("slurm.cpus", settings["cpus"]),
        "mem": settings["memory"],
        "partition": settings["partition"],
        "account": settings["account"],
    }
    for key, value in checks.mapping("slurm.extra", settings["extra"]).items():
        name = str(key).replace("_", "-")
        if name == "array":
            raise InputError("slurm.extra cannot have array: set slurm.tasks and slurm.at_once")
        if not re.fullmatch(r"[a-z][a-z0-9-]+", name):
            raise InputError(f"slurm.extra takes the long names of sbatch's options, without dashes, not {key!r}")
        options[name] = ",".join(map(str, value)) if isinstance(value, list | tuple) else value
    return {key: value for key, value in options.items() if value is not None and value is not False and value != ""}


def _quoted(value: object) -> str:
    """sbatch reads its script's options by rules of its own, not the shell's."""
    text = str(value)
    if re.search(r"[\n\r]", text):
        raise InputError(f"an option of sbatch cannot have a line break, as {text!r} has")
    return text if re.fullmatch(r"[\w@%+=:,./-]+", text) else '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def _sbatch(script: Path, options: Mapping[str, Any], earlier: Sequence[str]) -> tuple[str, str | None]:
    """Returns the job's number, and its cluster if Slurm names one."""
    given = [*options, "output", "open-mode", "wait"]
    overruling = {
        f"SBATCH_{name}" for key in given for name in [key.upper().replace("-", "_"), *_VARIABLES.get(key, [])]
    }
    overruling |= {"SLURM_CLUSTERS"} if "clusters" in options else set()
    environment = {name: value for name, value in outside_any_job(os.environ).items() if name not in overruling}
    answer = subprocess.run(
        ["sbatch", script], capture_output=True, text=True, errors="replace", env=environment, check=False
    )
    match = re.search(
        r"Submitted batch job (\d+)(?: on cluster (\S+))?|^(\d+)(?:;(\S+))?$", answer.stdout, re.MULTILINE
    )
    if answer.returncode or not match:
        said = " ".join((answer.stderr or answer.stdout).split())
        rest = f". Job {', '.join(earlier)} is queued, and the same command submits the rest" if earlier else ""
        raise InputError(f"Slurm refused the job: {said}{rest}")
    return match[1] or match[3], match[2] or match[4]
