"""What the benchmarks share."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

SIMSTUDY = [sys.executable, "-m", "simstudy"]


def show(what: str, figure: str, target: str = "") -> None:
    print(f"  {what:62}{figure:>12}{f'   (target: {target})' if target else ''}", flush=True)


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median CPU time of some calls, after one that loads the kernels."""
    work()
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return sorted(times)[repeats // 2]


def peak_megabytes(
    command: Sequence[str], folder: str | Path | None = None, environment: Mapping[str, str] | None = None
) -> tuple[float, float]:
    """Run a command. Returns the peak memory of its largest process, and its wall-clock seconds."""
    started = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, env=os.environ | dict(environment or {}), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    assert process.stderr
    errors = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(errors.decode())
    return usage.ru_maxrss / 1024, time.perf_counter() - started


def peer(script: str) -> Path | None:
    """An R script that does the same job. The project does not carry these: see docs/performance.md."""
    beside_checkout = Path(__file__).resolve().parents[2] / "shared" / "baselines"
    path = Path(os.environ.get("SIMSTUDY_BASELINES", beside_checkout), script)
    if path.is_file() and shutil.which("Rscript"):
        return path
    print(f"  skipped the comparison with R: it needs Rscript, and {script} in the folder SIMSTUDY_BASELINES")
    return None
