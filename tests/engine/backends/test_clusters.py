import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

NAMES = "estimators=[moody,mean,resampled]"


@pytest.fixture
def slurm(needs):
    up = shutil.which("scontrol") and subprocess.run(["scontrol", "ping"], capture_output=True).returncode == 0
    needs(up, "running Slurm")


def test_dask_gives_the_local_rows_on_its_own_cluster_and_on_an_existing_one(toy, launch, rows):
    distributed = pytest.importorskip("distributed")
    toy(NAMES, "out=local")
    process = launch("scenario=toy", NAMES, "out=own", "backend=dask", "jobs=2")
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert_frame_equal(rows("own"), rows("local"), check_exact=True)
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        toy(NAMES, "out=existing", "backend=dask", f"dask.address={cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks > 0
    assert_frame_equal(rows("existing"), rows("local"), check_exact=True)


@pytest.mark.parametrize(("backend", "module"), [("dask", "distributed"), ("slurm", "submitit")])
def test_a_missing_extra_gets_the_install_command(toy, monkeypatch, backend, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{backend}]"' in toy(f"backend={backend}", expect=2).stderr
    assert not Path("results").exists()


def test_slurm_gives_the_local_rows_and_never_resubmits(slurm, toy, cli, rows):
    local = toy(NAMES, "out=local")
    job = (NAMES, "out=a", "backend=slurm", "slurm.tasks=3", "slurm.time=0:05:00", "slurm.memory=1G")
    toy(NAMES, "out=a", "shard=2/3")
    assert "with 2 tasks" in toy(*job, "slurm.extra={hold:true}").stderr
    assert "the rest is in 2 queued tasks" in toy(*job).stderr
    assert "2 Slurm tasks are waiting or running" in cli("status", "a").stdout
    array = next(Path("a/_slurm").glob("array-*.json")).stem.removeprefix("array-")
    subprocess.run(["scancel", f"{array}_0"], check=True)
    subprocess.run(["scontrol", "release", f"{array}_1"], check=True)
    time.sleep(0.5)
    result = toy(*job, "slurm.wait=true")
    assert "with 1 tasks" in result.stderr
    assert result.stdout == local.stdout
    assert_frame_equal(rows("a"), rows("local"), check_exact=True)
    assert "nothing to submit: the study is finished" in toy(*job).stderr


def test_slurm_refusing_a_job_is_an_input_error(slurm, toy):
    assert "Slurm refused the job" in toy("backend=slurm", "slurm.partition=nowhere", expect=2).stderr


def test_a_sweep_runs_through_hydras_slurm_launcher(slurm, toy, launch, rows):
    process = launch("-m", "scenario=toy", "seed=1,2", "out=sweep", "hydra/launcher=submitit_slurm")
    errors = process.communicate(timeout=240)[1]
    assert process.returncode == 0, errors
    toy("seed=2", "out=local")
    assert_frame_equal(rows("sweep/toy-seed_2"), rows("local"), check_exact=True)
    assert Path("sweep/toy/summary.csv").is_file()
