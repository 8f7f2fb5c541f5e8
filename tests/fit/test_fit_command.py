"""The command's examples, formats and exit codes."""

import inspect
import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simstudy import fit
from simstudy.cli.fit import FAMILIES

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
COMMANDS = re.findall(r"^simstudy fit (.*)$", (EXAMPLES / "README.md").read_text(), re.MULTILINE)
TRUTH = {
    "testosterone": 0.88, "dht": -1.14, "selenium": 0.6, "fibre": 0.5, "smoker": 0.5, "activity": 0.4, "h[G-T]": 0.693,
    "fat:h[G-T]": 0.693, "serum 1": 0.1, "serum 5": 2.8, "age_score": 0, "sbp": 0.5, "serum 7": 1.5,
}  # fmt: skip
SETS = ("matched", EXAMPLES / "matched" / "sets.csv", "case ~ dht", "--set", "set")


@pytest.mark.parametrize("command", COMMANDS, ids=[f"{line.split()[0]}-{i}" for i, line in enumerate(COMMANDS)])
def test_each_example_finds_its_truth_however_the_files_were_saved(fit_csv, command):
    shutil.copytree(EXAMPLES, "examples")
    rows = fit_csv(*shlex.split(command))
    corrected = rows[rows["target"].isin(TRUTH) & ~rows["estimator"].isin(["naive", "conventional"])]
    assert len(corrected)
    assert (corrected["status"] == "ok").all()
    assert ((corrected["estimate"] - corrected["target"].map(TRUTH)).abs() < 3 * corrected["se"]).all()
    for path in re.findall(r"examples/\S+", command):
        table = pd.read_csv(path).replace({"case": {0: "No", 1: "Yes"}}).rename(columns=lambda name: f" {name.upper()}")
        text = table.to_csv(sep=";", decimal=",", index=False, na_rep=".", lineterminator="\r\n")
        Path(path).write_bytes(f"Étude\r\n\r\n{text};;\r\n".encode("utf-16"))
    pd.testing.assert_frame_equal(fit_csv(*shlex.split(command)), rows)


def test_the_examples_cover_every_family_and_come_from_their_script(tmp_path):
    assert {line.split()[0] for line in COMMANDS} == set(FAMILIES)
    runpy.run_path(str(EXAMPLES / "make.py"))["main"](tmp_path)
    made = sorted(path.relative_to(tmp_path) for path in tmp_path.glob("*/*.csv"))
    assert made == sorted(path.relative_to(EXAMPLES) for name in FAMILIES for path in EXAMPLES.glob(f"{name}/*.csv"))
    for path in made:
        assert list(pd.read_csv(tmp_path / path)) == list(pd.read_csv(EXAMPLES / path))


def test_a_doubt_reaches_every_format(cli):
    command = ("fit", *SETS, "--error-variance", "dht=0.04", "--method", "naive,rc1")
    assert re.search(r"rc1 .* warning\n(.|\n)*Warning: rc1: this method overcorrects", cli(*command).stdout)
    as_csv = cli(*command, "--format", "csv")
    assert [line.split(",")[-1] for line in as_csv.stdout.splitlines()] == ["status", "ok", "warning"]
    assert "overcorrects" in as_csv.stderr
    assert "900 of 900 rows used" in as_csv.stderr
    as_json = json.loads(cli(*command, "--format", "json").stdout)
    assert "overcorrects" in as_json["results"][1]["message"]
    assert as_json["results"][0]["odds_ratio"] == pytest.approx(0.782, abs=1e-3)


def test_users_text_stays_text(example, tmp_path):
    names = ["=1+1", "<script>", "$\\frac$", "a\x07b", "_hidden"]
    readings = pd.DataFrame({"sample": names, "response": 1.0})
    result = fit.assay(example("assay/standards"), "response ~ concentration", readings=readings, method="conventional")
    assert "'=1+1" in result.to_csv()
    assert "<script>" not in result._repr_html_()
    assert "\x07" not in repr(result)
    assert [row["target"] for row in json.loads(result.to_json())["results"]] == names
    sets = example("matched/sets").rename(columns={"dht": "$\\frac$"})
    fit.matched(sets, "case ~ `$\\frac$`", set="set").plot(tmp_path / "plot.svg")
    assert "$" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("mached",), "Did you mean 'matched'"),
        (SETS[:3], "--set"),
        (("matched", "absent.csv", *SETS[2:]), "cannot read absent.csv"),
        ((*SETS, "--method", "niave"), "Did you mean 'naive'"),
        ((*SETS, "--error-variance", "0.04"), "TERM=VARIANCE"),
        ((*SETS, "--error-variance", "dht=0,04"), "'0,04' is not a number"),
        ((*SETS, "--error-variance", "dht=0.1,dht=0.2"), "gives dht twice"),
        ((*SETS, "--error-variance", "dht=4"), "above its observed variance"),
        ((*SETS, "--plot", "absent/plot.png"), "no folder"),
        (("linear", "own.csv", "y ~ x", "--surrogate", "x=w", "--save-imputed", "./own.csv"), "own files"),
    ],
)
def test_a_mistake_exits_with_one_line(cli, arguments, message):
    Path("own.csv").write_text("y,x,w\n1,2,3\n")
    result = cli("fit", *arguments, expect=2)
    assert message in result.stderr
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_option_is_a_keyword_in_python(cli, family):
    options = set(re.findall(r"^  --([a-z-]+)", cli("fit", family, "--help").stdout, re.MULTILINE))
    keywords = set(inspect.signature(getattr(fit, family)).parameters) - {"data", "formula", "reading"}
    shared = {"format", "plot", "save_imputed", "sheet", "encoding", "decimal", "missing"}
    assert {option.replace("-", "_").replace("setting", "settings") for option in options} - shared == keywords


@pytest.mark.parametrize(
    "terms",
    [
        " * ".join(f"z{i}" for i in range(30)),
        "(z0 + z1 + z2 + z3) ** 1000",
        "poly(z0, 1000000000)",
        "C(z1):C(z2):C(z3):C(z4):C(z5):C(z6)",
    ],
)
def test_a_huge_formula_is_refused_before_it_is_expanded(cli, terms):
    values = np.random.default_rng(1).integers(40, size=(300, 33))
    pd.DataFrame(values, columns=["y", "x", "w", *(f"z{i}" for i in range(30))]).to_csv("wide.csv", index=False)
    result = cli("fit", "linear", "wide.csv", f"y ~ x + {terms}", "--surrogate", "x=w", expect=2)
    assert "200" in result.stderr
    assert "limit" in result.stderr
