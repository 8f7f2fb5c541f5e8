import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from simstudy.engine.config.overrides import check_key


def test_list_shows_ours_and_the_users_own(toy, cli):
    listing = cli("list").stdout
    assert re.search(r"mcshane_table2 +McShane et al. \(2001\), Table 2", listing)
    assert re.search(r"toy +A toy study", listing)
    assert "ridged_scores" in listing
    assert "_mcshane" not in listing
    assert re.search(r"params.sets +300\n", cli("list", "mcshane_table3").stdout)


def test_every_key_in_the_help_exists(cli):
    keys = re.findall(r"^  '?([\w.]+)=", cli("--help").stdout, re.MULTILINE)
    assert len(keys) > 10
    for key in keys:
        check_key(key)
    assert cli("--version").stdout.startswith("simstudy ")


@pytest.mark.parametrize("command", ["list", "--help"])
def test_list_and_help_import_nothing_heavy(command):
    code = f"import sys; from simstudy.cli.main import main; main([{command!r}]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1].split()
    assert not {"numpy", "pandas", "hydra", "numba"} & set(loaded)


def test_a_file_that_the_users_module_keeps_open_is_flushed_when_the_command_ends(toy, launch):
    with Path("toy.py").open("a") as code:
        code.write("\nclass Log:\n    file = open('log.txt', 'w')\nLog.file.write('kept')\n")
    process = launch("scenario=toy", "replicates=2", "shard=1/2", "estimator.mean.shift=1")
    process.communicate(timeout=60)
    assert (process.returncode, Path("log.txt").read_text()) == (0, "kept")


def test_cfg_prints_the_configuration_and_runs_nothing(toy):
    assert "replicates: 7" in toy("replicates=7", "--cfg", "job").stdout
    assert not Path("results").exists()


@pytest.mark.parametrize("folder", ["my results/a=b, (c)", "it's", "résultats", "007"])
def test_any_folder_name_is_taken_as_written(toy, folder):
    toy(f"out={folder}", "replicates=2")
    assert Path(folder, "summary.csv").is_file()


def test_a_users_estimator_file_joins_a_built_in_scenario(cli):
    Path("conf/estimator").mkdir(parents=True)
    Path("conf/estimator/zero.yaml").write_text("zero: {_target_: mine.constant, value: 0}")
    Path("mine.py").write_text("def constant(data, rng, value):\n    return dict.fromkeys(data.names, value)\n")
    cli("scenario=mcshane_table2", "estimators=[zero]", "replicates=3", "jobs=1")
    summary = pd.read_csv("results/mcshane_table2/summary.csv").set_index(["target", "measure"])
    assert summary.loc[("beta_t", "bias"), "value"] == pytest.approx(-0.88)


def test_status_counts_each_cell_and_its_command_finishes_the_rest(toy, cli, rows):
    toy("estimators=[mean,moody]", "shard=1/4", "out=old")
    Path("old").rename("moved")
    text = cli("status", "moved").stdout
    failed = rows("moved").query("status != 'ok'")
    for cell in ("n=5", "n=20"):
        assert re.search(rf"{cell} +10 +{(failed['condition'] == cell).sum()} +30\n", text)
    assert re.search(rf"moody +error +{(failed['status'] == 'error').sum()} .* ZeroDivisionError", text)
    cli(*shlex.split(text.splitlines()[-1])[1:])
    assert "80 of 80 replicates done" in cli("status", "moved").stdout


def test_replay_rebuilds_the_data_and_reruns_an_estimator(toy, cli, rows):
    toy("params.sd=2.0", "out=a")
    stored = rows("a").query("n == 20 and replicate == 7").set_index("estimator")
    chosen = ("replay", "a", "--cell", "n=20", "--replicate", 7)
    cli(*chosen, "--save", "data.csv")
    assert pd.read_csv("data.csv")["value"].mean() == pytest.approx(stored.loc["mean", "estimate"], rel=1e-12)
    assert "it exists" in cli(*chosen, "--save", "data.csv", expect=2).stderr
    assert "This equals the stored result" in cli(*chosen, "--estimator", "resampled").stdout
    assert "2 cells match" in cli("replay", "a", "--replicate", 7, expect=2).stderr
    assert "no stored fit failed" in cli("replay", "a", expect=2).stderr


def test_replay_shows_a_failures_traceback_and_opens_the_debugger(toy, cli, monkeypatch):
    toy("estimators=[mean,moody]")
    text = cli("replay", "results/toy").stdout
    assert "Traceback" in text
    assert re.search(r'toy.py", line \d+, in moody', text)
    monkeypatch.setattr(sys, "stdin", io.StringIO("p 'length', len(data)\nq\n"))
    assert "('length', 5)" in cli("replay", "results/toy", "--debug").stdout
