import shutil
from pathlib import Path

import pytest

import simstudy
from simstudy.rbridge import process


@pytest.fixture(autouse=True)
def rscript(cli, needs):
    needs(shutil.which("Rscript"), "R")
    yield
    process.close()


@pytest.fixture
def in_r():
    """in_r(code, "fit") writes the code to study.R, and gives that function of it."""

    def write(code, name="fit", file="study.R", **keywords):
        Path(file).write_text(code, encoding="utf-8")
        return simstudy.r(file, name, **keywords)

    return write
