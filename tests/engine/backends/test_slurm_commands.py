"""What is said to Slurm's commands, and made of their answers. Shell scripts stand in for them."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from simstudy import InputError
from simstudy.engine.backends import slurm_task
from simstudy.engine.config import loading

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
SBATCH = 'echo >> calls; n=$(wc -l < calls); env > env$n; cp "$1" script$n; echo "Submitted batch job 10$n$CLUSTER"'


def draw(rng):
    return rng.random(), {"mu": 0.5}


def itself(data):
    return {"mu": data}


@pytest.fixture
def fake(cli, monkeypatch):
    def write(name, body):
        Path("bin", name).write_text(f"#!/bin/sh\n{body}\n")
        Path("bin", name).chmod(0o755)

    Path("bin").mkdir()
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}")
    for name, body in {"sbatch": SBATCH, "squeue": "", "scontrol": "echo 'MaxArraySize   = 4'"}.items():
        write(name, body)
    return write


@pytest.fixture
def submit(fake, run):
    return lambda **settings: run(draw, [itself], backend="slurm", slurm={"tasks": 2} | settings)


def options(script):
    return re.findall(r"^#SBATCH --(.*)", Path(script).read_text(), re.MULTILINE)


def test_an_array_beyond_the_limit_is_split_and_the_limit_on_running_tasks_holds_across_it(submit):
    submit(tasks=6, at_once=3)
    assert "array=0-3%3" in options("script1")
    assert {"array=0-1%3", "dependency=afterany:101"} <= set(options("script2"))
    assert "shards=(1 2 3 4)" in Path("script1").read_text()
    assert "shards=(5 6)" in Path("script2").read_text()


def test_after_a_refusal_only_the_rest_is_submitted(submit, fake):
    fake("sbatch", f"[ -e calls ] && echo QOSMaxSubmitJobPerUserLimit >&2 && exit 1; {SBATCH}")
    with pytest.raises(InputError, match=r"QOSMaxSubmitJobPerUserLimit\. Job 101 is queued"):
        submit(tasks=6)
    fake("sbatch", SBATCH)
    fake("squeue", "echo 101_0 101_1 101_3")
    submit(tasks=6)
    assert "shards=(3 5 6)" in Path("script2").read_text()


def test_the_queue_is_seen_on_another_cluster_whatever_the_environment_says(submit, fake, monkeypatch, capsys):
    monkeypatch.setenv("CLUSTER", " on cluster far")
    monkeypatch.setenv("SQUEUE_PARTITION", "other")
    fake("squeue", 'case "$SQUEUE_PARTITION $*" in " --all"*"--clusters far") echo 101_0 101_1;; esac')
    submit()
    submit()
    assert "the rest is in 2 queued tasks" in capsys.readouterr().err
    assert not Path("script2").exists()


def test_status_counts_without_the_controller_and_nothing_is_submitted_blind(submit, fake, cli):
    submit()
    fake("squeue", "echo Socket timed out >&2; exit 1")
    said = cli("status", "o").stdout
    assert "1 of 12 replicates done" in said
    assert "Socket timed out" in said
    with pytest.raises(RuntimeError, match="cannot ask Slurm"):
        submit()
    assert not Path("script2").exists()


def test_the_outer_job_and_overruling_variables_do_not_reach_sbatch(submit, monkeypatch):
    dropped = {"SLURM_JOB_ID": "7", "SLURM_MEM_PER_CPU": "2", "SRUN_CPUS_PER_TASK": "9", "SBATCH_ACCOUNT": "other"}
    kept = {"SLURM_CONF": "site.conf", "SBATCH_QOS": "long"}
    for name, value in (dropped | kept).items():
        monkeypatch.setenv(name, value)
    submit(account="mine")
    assert set(re.findall(r"^\w+", Path("env1").read_text(), re.MULTILINE)) & {*dropped, *kept} == set(kept)


def test_the_script_runs_its_set_up_lines_and_then_its_shard(submit, rows):
    submit(setup=["export GREETING='hello, you' # a comment", 'echo "$GREETING"', "test ! -e stop"], cpus=1)

    def task():
        environment = os.environ | {"SLURM_ARRAY_TASK_ID": "1", "SLURM_CPUS_PER_TASK": "1"}
        return subprocess.run(["bash", "script1"], env=environment, capture_output=True, text=True)

    Path("stop").touch()
    assert "this line of slurm.setup failed: test ! -e stop" in task().stderr
    assert len(rows("o")) == 1
    Path("stop").unlink()
    done = task()
    assert (done.returncode, done.stdout) == (0, "hello, you\n"), done.stderr
    assert rows("o")["replicate"].tolist() == [0, *range(6, 12)]
    assert "srun" not in Path("script1").read_text().split()


@pytest.mark.parametrize(
    "words",
    [
        ["slurm.account=2023_012", "slurm.extra.qos=1e3", "slurm.extra.hold=true", "slurm.time=2:00:00"],
        ["slurm={time:2:00:00, account:2023_012,extra:{qos:1e3,hold:true}}"],
        [],
    ],
)
def test_names_stay_as_typed(toy, words):
    if not words:
        with Path("conf/scenario/toy.yaml").open("a") as file:
            file.write("slurm: {account: 2023_012, time: 2:00:00, extra: {qos: 1e3, hold: true}}\n")
    sys.path.insert(0, os.getcwd())
    settings = loading.load(["scenario=toy", *words])[1].slurm
    del sys.modules["toy"]
    assert (settings["account"], settings["time"]) == ("2023_012", "2:00:00")
    assert settings["extra"] == {"qos": "1e3", "hold": True}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"at_once": 0}, "slurm.at_once"),
        ({"setup": [1]}, "slurm.setup"),
        ({"extra": {"array": "1-3"}}, "set slurm.tasks"),
        ({"account": "a\nb"}, "line break"),
    ],
)
def test_a_bad_setting_is_named(submit, settings, words):
    with pytest.raises(InputError, match=words):
        submit(**settings)
    assert not Path("calls").exists()


@pytest.mark.parametrize(
    ("state", "so_far", "has_stored", "requeued", "words"),
    [
        ("Reason=TimeLimit Restarts=0", 0, True, True, "reached its time limit, and goes back"),
        ("Reason=None Restarts=1 PreemptTime=2026-01-01T00:00:00", 1, True, True, "was preempted, and goes back"),
        ("Reason=TimeLimit Restarts=0", 0, False, False, "before it stored anything"),
        ("Reason=TimeLimit Restarts=2", 2, True, False, "has used up slurm.restarts=2"),
        ("Reason=None Restarts=1 PreemptTime=2026-01-01T00:00:00", 0, True, False, "Slurm has requeued it"),
        ("Reason=None Restarts=0 PreemptTime=None", 0, True, False, ""),
    ],
)
def test_a_task_goes_on_only_with_progress_and_within_its_bound(
    fake, monkeypatch, capsys, state, so_far, has_stored, requeued, words
):
    fake("scontrol", f'[ "$1" = show ] && echo JobState=COMPLETING {state} || echo "$*" > asked')
    for name, value in {"SLURM_JOB_ID": "9", "SLURM_ARRAY_JOB_ID": "9", "SLURM_ARRAY_TASK_ID": "3"}.items():
        monkeypatch.setenv(name, value)
    slurm_task._go_on(so_far, 2, has_stored)
    assert words in capsys.readouterr().err
    assert Path("asked").read_text() == "requeue 9_3\n" if requeued else not Path("asked").exists()


def test_a_task_that_slurm_has_restarted_too_often_does_not_start(monkeypatch, capsys):
    monkeypatch.setenv("SLURM_RESTART_COUNT", "3")
    assert slurm_task.main("no such study", 2, 1) == 1
    assert "more often than slurm.restarts=2" in capsys.readouterr().err


def test_a_launcher_off_the_cluster_is_refused_in_a_line(toy, monkeypatch):
    pytest.importorskip("submitit")
    monkeypatch.setenv("PATH", "")
    [line] = toy("-m", "hydra/launcher=submitit_slurm", expect=2).stderr.splitlines()
    assert "login node" in line


def test_the_launcher_hands_its_cpus_to_srun_and_names_a_refusal(toy, fake, monkeypatch):
    pytest.importorskip("submitit")
    fake("srun", "")
    fake("sbatch", "env > env1; cp $1 script1; echo 'sbatch: error: Invalid account' >&2; exit 1")
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    words = ("hydra/launcher=submitit_slurm", "hydra.launcher.cpus_per_task=3", "hydra.launcher.account=2023_012")
    assert "Slurm refused the sweep: sbatch: error: Invalid account" in toy("-m", *words, expect=2).stderr
    assert "account=2023_012" in options("script1")
    assert "SRUN_CPUS_PER_TASK=3" in Path("env1").read_text()
    assert "SLURM_JOB_ID" not in Path("env1").read_text()


def test_a_launcher_task_that_is_stopped_gives_a_line(toy):
    pytest.importorskip("submitit")
    with Path("toy.py").open("a") as file:
        file.write(f"\n\ndef stopped(data, rng):\n    os.kill(os.getpid(), {signal.SIGTERM:d})\n")
    said = toy("-m", "estimator.mean._target_=toy.stopped", "hydra/launcher=submitit_local", expect=1).stderr
    assert "was stopped. What was finished is kept" in said
    assert "Traceback" not in said


def test_glob_picks_scenarios_and_not_the_files_that_they_share(toy, cli):
    for name in ("toy2", "_toy_base"):
        Path(f"conf/scenario/{name}.yaml").write_text(Path("conf/scenario/toy.yaml").read_text())
    cli("-m", "scenario=glob(*toy*,exclude=toy)", "replicates=2", "out=sweep")
    assert [path.parent.name for path in Path("sweep").glob("*/summary.csv")] == ["toy2"]
    assert "matches nothing" in cli("-m", "scenario=glob(zzz*)", expect=2).stderr
    assert "list the values of seed" in toy("-m", "seed=glob(*)", expect=2).stderr
