"""How a study is run. Apart from `time_limit` and `target_mcse`, nothing here changes a result."""

import os
import re
from dataclasses import dataclass, field
from typing import Any

from simstudy.core import InputError, checks

from .study import MAX_REPLICATES

MAX_JOBS = 1024
USUAL_CAP = 100_000


@dataclass(frozen=True)
class Options:
    """The config keys of the same names; conf/config.yaml explains each.

    A relative `out` starts from `working_folder`, which is noted before any of the user's code can change it.
    """

    jobs: int | None = None
    out: str | None = None
    shard: str | None = None
    backend: str = "local"
    time_limit: float | None = None
    checkpoint_seconds: float | None = None
    on_code_change: str = "stop"
    target_mcse: dict[str, float] = field(default_factory=dict)
    batch: int = 200
    max_replicates: int | None = None
    dry_run: bool = False
    pilot: bool = True
    progress: bool = True
    slurm: dict[str, Any] = field(default_factory=dict)
    dask: dict[str, Any] = field(default_factory=dict)
    working_folder: str = field(default_factory=os.getcwd)

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            checks.count("jobs", self.jobs, at_most=MAX_JOBS)
        checks.choice("backend", self.backend, ("local", "slurm", "dask"))
        checks.choice("on_code_change", self.on_code_change, ("stop", "recompute", "keep"))
        for name in ("time_limit", "checkpoint_seconds"):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), above=0)
        for measure, target in checks.mapping("target_mcse", self.target_mcse).items():
            checks.number(f"target_mcse.{measure}", target, above=0)
        checks.count("batch", self.batch, at_least=2)
        checks.count("max_replicates", self.cap, at_least=2, at_most=MAX_REPLICATES)
        for name in ("dry_run", "pilot", "progress"):
            checks.flag(name, getattr(self, name))
        if self.share != (1, 1) and self.backend == "slurm":
            raise InputError("backend=slurm makes its own shards: leave shard out, and set slurm.tasks")

    @property
    def cap(self) -> int:
        return USUAL_CAP if self.max_replicates is None else self.max_replicates

    @property
    def share(self) -> tuple[int, int]:
        """The i and n of ``shard=i/n``."""
        match = re.fullmatch(r"(\d+)/(\d+)", "1/1" if self.shard is None else str(self.shard))
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"shard must be i/n with i from 1 to n, as in shard=3/10, not {self.shard!r}")
        return int(match[1]), int(match[2])

    def has_spare_core(self) -> bool:
        """Whether this process may use a second core while it tries the study out."""
        return self.backend == "local" and not self.dry_run and self.workers > 1

    @property
    def workers(self) -> int:
        """`jobs`, or else the cores granted. Slurm need not bind CPUs, so its own count comes first."""
        if self.jobs not in (None, -1):
            return int(self.jobs or 1)
        from joblib import cpu_count

        granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
        return int(min(int(granted), cpu_count()) if granted.isdigit() else cpu_count())
