"""Two versions of simstudy side by side, on the same libraries, and commands that take turns on the machine."""

import os
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Install:
    """One version, in a folder that also holds its kernels and its results."""

    folder: Path

    @classmethod
    def of(cls, commit: str | None, folder: Path) -> "Install":
        """Install a commit of this checkout or, given None, its files as they stand."""
        source = folder / "source"
        source.mkdir(parents=True)
        if commit is None:
            names = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=CHECKOUT, text=True)
            for name in names.splitlines():
                (source / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(CHECKOUT / name, source / name)
        else:
            subprocess.run(["git", "archive", "-o", folder / "source.tar", commit], cwd=CHECKOUT, check=True)
            with tarfile.open(folder / "source.tar") as archive:
                archive.extractall(source, filter="data")
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder / "site", source]
        subprocess.run(pip, check=True, capture_output=True)
        return cls(folder)

    def start(self, *arguments: str, kernels: str = "kernels") -> "subprocess.Popen[str]":
        """Start Python with this version, in a process group of its own. What it prints goes to `output`."""
        paths = {"PYTHONPATH": str(self.folder / "site"), "NUMBA_CACHE_DIR": str(self.folder / kernels)}
        with open(self.folder / "output", "w") as output, open(self.folder / "errors", "w") as errors:
            return subprocess.Popen(
                [sys.executable, *arguments], cwd=self.folder, env=os.environ | paths,
                stdout=output, stderr=errors, text=True, start_new_session=True,
            )  # fmt: skip

    def check(self, process: "subprocess.Popen[str]") -> None:
        if process.returncode:
            raise RuntimeError((self.folder / "errors").read_text())

    def seconds(self, *arguments: str, kernels: str = "kernels") -> float:
        """How long a command takes by the clock."""
        started = time.perf_counter()
        process = self.start(*arguments, kernels=kernels)
        process.wait()
        self.check(process)
        return time.perf_counter() - started

    def figure(self, *arguments: str) -> float:
        """The number that a command prints."""
        self.seconds(*arguments)
        return float((self.folder / "output").read_text())


def in_turns(commands: Mapping[Install, Sequence[str]], turns: Mapping[Install, float], kernels: str) -> list[float]:
    """Run long commands, each for its turn of some seconds while the others are stopped. Returns their own seconds.

    A machine's speed drifts, and this lets it drift for all alike.
    """
    spent, running = dict.fromkeys(commands, 0.0), {}
    with ExitStack() as stack:
        while waiting := [each for each in commands if each not in running or running[each].returncode is None]:
            for install in waiting:
                started = time.perf_counter()
                if install in running:
                    os.killpg(running[install].pid, signal.SIGCONT)
                else:
                    running[install] = install.start(*commands[install], kernels=kernels)
                    stack.callback(_end, running[install])
                try:
                    running[install].wait(turns[install] if len(waiting) > 1 else None)
                    install.check(running[install])
                except subprocess.TimeoutExpired:
                    os.killpg(running[install].pid, signal.SIGSTOP)
                spent[install] += time.perf_counter() - started
    return list(spent.values())


def _end(process: "subprocess.Popen[str]") -> None:
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
