import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

CHECKOUT = Path(__file__).resolve().parent.parent
REFERENCE = CHECKOUT.parent / "shared" / "reference"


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
def cli(tmp_path, monkeypatch, capsys):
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
