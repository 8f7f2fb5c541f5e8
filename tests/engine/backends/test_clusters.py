import subprocess
import sys
import time
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

pytestmark = pytest.mark.system
NAMES = "estimators=[moody,mean,resampled]"


def test_dask_gives_the_local_rows_on_its_own_cluster_and_on_an_existing_one(toy, rows):
    distributed = pytest.importorskip("distributed")
    toy(NAMES, "out=local")
    Path("unguarded.py").write_text(
        "import simstudy\nsimstudy.run('toy', ['moody', 'mean', 'resampled'], out='own', backend='dask', jobs=2)\n"
    )
    done = subprocess.run([sys.executable, "unguarded.py"], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert_frame_equal(rows("own"), rows("local"), check_exact=True)
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        toy(NAMES, "out=existing", "backend=dask", f"dask.address={cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks > 0
    assert_frame_equal(rows("existing"), rows("local"), check_exact=True)


IN_PROCESS = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def test_an_adaptive_dask_cluster_is_given_work_to_grow_for(toy, rows):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **IN_PROCESS) as cluster:
        cluster.adapt(maximum=1, interval="100ms")
        assert "no worker yet" in toy("out=a", "backend=dask", f"dask.address={cluster.scheduler_address}").stderr
    assert len(rows("a")) == 160


def test_a_lost_dask_scheduler_is_reported_in_a_line(toy, launch, rows):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, **IN_PROCESS) as cluster:
        process = launch("scenario=toy", "out=a", "backend=dask", f"dask.address={cluster.scheduler_address}")
        while not cluster.scheduler.tasks:
            assert process.poll() is None, process.communicate()
            time.sleep(0.05)
    errors = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 1
    assert len(errors) == 2, "\n".join(errors)
    assert "Dask scheduler" in errors[1]
    assert "the same command goes on" in errors[1]
    assert len(rows("a")) == 2


@pytest.mark.parametrize(
    ("words", "module", "extra"),
    [
        (["backend=dask"], "distributed", "dask"),
        (["-m", "hydra/launcher=submitit_slurm"], "hydra_plugins.hydra_submitit_launcher", "slurm"),
    ],
)
def test_a_missing_extra_gets_the_install_command(toy, monkeypatch, words, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in toy(*words, expect=2).stderr
    assert not Path("results").exists()


def test_slurm_gives_the_local_rows_and_never_resubmits(slurm, toy, cli, rows, monkeypatch):
    for name, value in {"SQUEUE_STATES": "running", "SLURM_JOB_ID": "7", "SLURM_MEM_PER_CPU": "2000"}.items():
        monkeypatch.setenv(name, value)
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
