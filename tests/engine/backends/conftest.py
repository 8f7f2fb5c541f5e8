import shutil
import subprocess

import pytest


@pytest.fixture
def slurm(needs):
    up = shutil.which("scontrol") and subprocess.run(["scontrol", "ping"], capture_output=True).returncode == 0
    needs(up, "running Slurm")
