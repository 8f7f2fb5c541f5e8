import compileall
import copy
import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

CHECKOUT = Path(__file__).resolve().parent.parent
REFERENCE = CHECKOUT.parent / "shared" / "reference"


def pytest_configure(config):
    """The tests start many processes that write no bytecode, and each would otherwise compile the source again."""
    if not hasattr(config, "workerinput"):
        for folder in ("simstudy", "scenarios", "estimators", "reports"):
            compileall.compile_dir(CHECKOUT / folder, quiet=2)


@pytest.fixture(scope="session")
def reference():
    """reference("infert.csv") gives a DataFrame, and reference("infert.json") R's answers."""

    def read(name):
        path = REFERENCE / name
        if not path.is_file():
            pytest.skip(f"{name} is outside data, which the project does not carry")
        return json.loads(path.read_text()) if path.suffix == ".json" else pd.read_csv(path)

    read.folder = REFERENCE
    return read


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys, each_config_composed_once):
    """Run a command in this process, in an empty folder. Returns its exit code, stdout and stderr."""
    from simstudy.cli.main import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def forget_users_modules():
        for name, module in list(sys.modules.items()):
            if str(vars(module).get("__file__") if module else "").startswith(str(tmp_path)):
                del sys.modules[name]

    def run(*arguments, expect=0):
        capsys.readouterr()
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        forget_users_modules()
        result = subprocess.CompletedProcess(arguments, code, *capsys.readouterr())
        assert code == expect, result.stderr
        return result

    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        monkeypatch.setenv(name, os.environ.get(name, "1"))
    return run


@pytest.fixture(scope="session")
def needs():
    """needs(found, "what") skips a test whose outside tool is absent; the full check fails it instead."""

    def check(found, what):
        if not found:
            (pytest.fail if os.environ.get("SIMSTUDY_TEST_EVERYTHING") else pytest.skip)(f"there is no {what} here")

    return check


TOY_CODE = """
import os, time
import numpy as np
from simstudy.data import Estimates, FitError


def normal(rng, n: int = 10, mu=0.0, sd=1.0, pause=0.0, label=""):
    time.sleep(pause)
    return rng.normal(mu, sd, n), {"mu": mu}


def mean(data, rng, shift=0.0):
    return Estimates("mu", data.mean() + shift, data.std(ddof=1) / len(data) ** 0.5, df=len(data) - 1)


def resampled(data, rng):
    return {"mu": (rng.choice(data, len(data)).mean(), data.std() / len(data) ** 0.5)}


def moody(data, rng):
    if data[0] > 1:
        raise FitError(f"the first value, {data[0]:.2f}, is too large", "too_large")
    if data[0] < -1:
        return 1 / 0
    data[:] = 0  # must not reach the other estimators
    return {"mu": 0.0}


def broken(data, rng):
    return data.no_such_attribute


def hangs(data, rng):
    if data[0] > 1:
        sum(range(10**13))  # one call in C, which no signal interrupts
    return mean(data, rng)


def crashes(data, rng):
    if data[0] > 1:
        os._exit(7)
    return mean(data, rng)
"""
TOY_SCENARIO = """# @package _global_
title: A toy study
generator: toy.normal
grid: {n: [5, 20]}
estimators: [mean, resampled]
replicates: 40
jobs: 1
estimator:
  mean: {_target_: toy.mean}
  resampled: {_target_: toy.resampled}
  moody: {_target_: toy.moody}
  broken: {_target_: toy.broken}
  hangs: {_target_: toy.hangs}
  crashes: {_target_: toy.crashes}
"""


@pytest.fixture
def toy(cli, tmp_path):
    """Run `scenario=toy`, a user's own small study in the working folder, with further overrides."""
    (tmp_path / "conf" / "scenario").mkdir(parents=True)
    (tmp_path / "conf" / "scenario" / "toy.yaml").write_text(TOY_SCENARIO)
    (tmp_path / "toy.py").write_text(TOY_CODE)
    return lambda *overrides, expect=0: cli("scenario=toy", *overrides, expect=expect)


@pytest.fixture(scope="session")
def rows():
    """A folder's replicates as pandas reads them, in a fixed order and without the timings."""

    def read(folder):
        frame = pd.read_parquet(Path(folder, "replicates")).drop(columns="seconds")
        return frame.sort_values(["condition", "estimator", "replicate", "target"], ignore_index=True)

    return read


@pytest.fixture
def launch(tmp_path):
    """Start a command as a real process, in a process group of its own."""
    started = []

    def start(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        command = [sys.executable, "-m", "simstudy", *map(str, arguments)]
        started.append(subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()
        process.communicate()


@pytest.fixture
def run(cli):
    """`simstudy.run` in an empty folder, quietly and in this process, with few replicates."""
    import simstudy

    sys.path.insert(0, os.getcwd())
    usual = {"jobs": 1, "progress": False, "replicates": 12, "out": "o", "name": "study"}
    return lambda *arguments, **keys: simstudy.run(*arguments, **usual | keys)


@pytest.fixture
def load_module(run, tmp_path):
    """load_module(name, helper=source, ...) writes some modules, and imports the named one as a new process would."""

    def forget():
        for name, module in list(sys.modules.items()):
            if str(vars(module).get("__file__") if module else "").startswith(str(tmp_path)):
                del sys.modules[name]

    def load(name, **sources):
        for module, source in sources.items():
            (tmp_path / f"{module}.py").write_text(source)
        forget()
        importlib.invalidate_caches()
        return importlib.import_module(name)

    yield load
    forget()


@pytest.fixture(scope="session")
def composed_configs():
    return {}


@pytest.fixture
def each_config_composed_once(composed_configs, monkeypatch):
    """Hydra takes longer than a tiny study does. It composes afresh whenever a byte of the user's configs differs."""
    from simstudy.engine.config import composing

    compose = composing._composed

    def remembered(prepared, catalogue):
        files = sorted(catalogue.own.rglob("*.yaml")) if catalogue.own else []
        key = (*prepared, *((path.relative_to(catalogue.own), path.read_bytes()) for path in files))
        if key not in composed_configs:
            composed_configs[key] = compose(prepared, catalogue)
        return copy.deepcopy(composed_configs[key])

    monkeypatch.setattr(composing, "_composed", remembered)


@pytest.fixture
def no_summary_files(monkeypatch):
    """For tests that look only at rows and messages: a finished run writes no summary.csv."""
    monkeypatch.setattr("simstudy.api.results.Results.save", lambda self: [])
