"""Making Hydra's submitit launcher behave as ``backend=slurm`` does."""

import os
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from unittest.mock import patch

from hydra.core.plugins import Plugins

from simstudy.core import InputError, RunError

from .slurm_queue import jobs_in_queue, outside_any_job

# Seconds between two questions to the controller.
POLL = 15.0


def take_over_signals() -> None:
    """submitit answers Slurm's early warning by raising wherever the job is, which would pass for a
    failed fit, and it ignores SIGTERM. A study saves as it goes, so it needs neither."""
    signal.signal(signal.SIGUSR2, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)


@contextmanager
def guarded_launcher() -> Iterator[None]:
    """Inside this block, the launcher submits from a clean environment and reports trouble in a line."""
    # Hydra imports its plugins afresh when it first looks for them, so that must come first.
    Plugins.instance()
    submitit_launcher = sys.modules.get("hydra_plugins.hydra_submitit_launcher.submitit_launcher")
    if submitit_launcher is None:
        yield
        return
    launch = submitit_launcher.BaseSubmititLauncher.launch

    def guarded(launcher: Any, *arguments: Any, **keywords: Any) -> Any:
        with _in_one_line(str(launcher.params["submitit_folder"]).replace("%j", "")), ExitStack() as stack:
            if launcher._EXECUTOR == "slurm":
                _prepare_for_slurm(launcher.params, stack)
            return launch(launcher, *arguments, **keywords)

    with patch.object(submitit_launcher.BaseSubmititLauncher, "launch", guarded):
        yield


def _prepare_for_slurm(settings: dict[str, Any], stack: ExitStack) -> None:
    from submitit.slurm.slurm import SlurmInfoWatcher, SlurmJob

    if not all(map(shutil.which, ("sbatch", "srun"))):
        raise InputError(
            "hydra/launcher=submitit_slurm needs Slurm's sbatch and srun: run it on the cluster's login node, or "
            "leave the launcher out"
        )
    environment = outside_any_job(os.environ)
    if settings.get("cpus_per_task"):  # From Slurm 22.05 to 23.02, srun does not take this over from sbatch.
        environment["SRUN_CPUS_PER_TASK"] = str(settings["cpus_per_task"])
    stack.enter_context(patch.dict(os.environ, environment, clear=True))
    cluster = (settings.get("additional_parameters") or {}).get("clusters")
    cluster = cluster or os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS")

    def wait(job: Any) -> None:
        """squeue is asked in place of sacct, without which submitit would wait for a killed task for ever."""
        asked = time.monotonic()
        while not job.done():
            time.sleep(1)
            if time.monotonic() - asked > POLL:
                asked = time.monotonic()
                with suppress(RunError):
                    if job.job_id not in jobs_in_queue(cluster, str(os.getuid())):
                        return

    stack.enter_context(patch.object(SlurmJob, "wait", wait))
    stack.enter_context(patch.object(SlurmInfoWatcher, "update", lambda _: None))


@contextmanager
def _in_one_line(logs: str) -> Iterator[None]:
    from submitit.core.utils import FailedJobError, FailedSubmissionError, UncompletedJobError

    try:
        yield
    except (UncompletedJobError, FailedSubmissionError) as error:
        said = str(error).strip().splitlines() or [""]
        if isinstance(error, FailedSubmissionError) or said[0].startswith("sbatch"):
            raise InputError(f"Slurm refused the sweep: {' '.join(' '.join(said).split())}") from None
        what = "failed" if isinstance(error, FailedJobError) else "was killed"
        raise RunError(
            f"a task of the sweep {what}: see its log in {logs}. What was finished is kept, and the same command "
            "goes on from there"
        ) from None
