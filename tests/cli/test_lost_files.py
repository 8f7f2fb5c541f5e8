"""No command replaces a file that it read, or that simstudy did not write."""

import os
import shlex
import shutil
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
SUMMARIZE = ("--estimate", "b", "--truth", 0, "--out", "paper", "--no-figures")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("mine", ["paper/report.html", "paper/tables/results.tex", "paper/tables"])
def test_a_report_writes_nothing_if_it_would_replace_the_users_file(cli, mine):
    Path("fits.csv").write_text("b\n0.1\n0.2\n0.4\n")
    Path(mine).parent.mkdir(parents=True)
    Path(mine).write_text("mine")
    before = contents()
    assert mine in cli("summarize", "fits.csv", *SUMMARIZE, expect=2).stderr
    assert contents() == before


def test_a_report_replaces_its_own_files_unless_they_were_edited(toy, cli):
    toy("out=a")
    for _ in range(2):
        cli("report", "a", "--no-figures")
    Path("a/.simstudy-files.json").unlink()  # as release 0.1.0 left it
    cli("report", "a", "--no-figures", "--measures", "rmse")
    with Path("a/tables/results.tex").open("a") as file:
        file.write("% mine")
    assert "results.tex is not as simstudy wrote it" in cli("report", "a", "--no-figures", expect=2).stderr


def test_a_report_never_replaces_its_input_even_if_that_is_simstudys_own(cli, monkeypatch):
    Path("fits.csv").write_text("b\n0.1\n0.2\n0.4\n")
    cli("summarize", "fits.csv", *SUMMARIZE)
    os.symlink("paper/tables/measures.csv", "link.csv")
    monkeypatch.setenv("HOME", os.getcwd())
    for spelling in ("link.csv", "paper/../paper/tables/measures.csv", "~/paper/tables/measures.csv"):
        result = cli("summarize", spelling, "--estimate", "value", "--out", "~/paper", "--no-figures", expect=2)
        assert "one of the analysis's own files" in result.stderr


def test_a_run_keeps_the_users_figures_in_its_folder(toy):
    toy("out=a")
    Path("a/comparison.csv").write_text("estimator,target,measure,value,replicates\nmean,mu,bias,0,100\n")
    assert "one of the analysis's own files" in toy("out=a", "published=a/comparison.csv", expect=2).stderr
    assert "comparison.csv is not as simstudy wrote it" in toy("out=a", expect=2).stderr


def test_reproduce_refuses_before_the_work(cli):
    Path("results").mkdir()
    Path("results/scorecard.csv").write_text("mine")
    assert "scorecard.csv is not as simstudy wrote it" in cli("reproduce", expect=2).stderr
    assert os.listdir("results") == ["scorecard.csv"]


@pytest.mark.parametrize(
    ("option", "name"), [("--save-imputed", "a.csv"), *(("--plot", f"a.{k}") for k in ("png", "svg", "pdf"))]
)
def test_fit_replaces_only_its_own_output(cli, option, name):
    shutil.copy(EXAMPLES / "linear/cohort.csv", "cohort.csv")
    command = ("fit", "linear", "cohort.csv", "insulin ~ fat + activity", "--surrogate", "fat=waist", "--method", "mi0")
    for _ in range(2):
        cli(*command, option, name)
    Path(name).write_text("mine")
    assert "would be lost" in cli(*command, option, name, expect=2).stderr


def test_out_survives_a_change_of_folder(run):
    home = Path.cwd()
    Path("scratch").mkdir()

    def wanders(data, rng):
        os.chdir(home / "scratch")
        return {"mu": data}

    results = run(lambda rng: (rng.random(), {}), [wanders])
    assert Path.cwd() == home
    os.chdir("scratch")
    assert len(results.replicates) == 12
    assert results.report(figures=False) == home / "o/report.html"
    assert os.listdir() == []


@pytest.mark.parametrize("folder", ["a b; c", "-x", "$HOME's"])
def test_printed_commands_work_as_printed(toy, cli, folder):
    toy(f"out={folder}", "estimators=[moody]", "shard=1/2")
    finish = cli("status", f"./{folder}").stdout.splitlines()[-1]
    cli(*shlex.split(finish)[1:])
    lines = [line for line in cli("status", f"./{folder}").stdout.splitlines() if ": simstudy " in line]
    assert len(lines) == 2
    for line in lines:
        command = shlex.split(line.partition(": simstudy ")[2])
        cli(*command, *(["--no-figures"] if command[0] == "report" else []))
