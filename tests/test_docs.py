"""Each page's commands and code, run in order in a folder of their own.

``sh`` and ``python`` blocks run, and a ``text`` block straight after one must be part of what it printed. A block
marked ``file=PATH`` is added to that file. A ``console`` block needs a cluster, or takes minutes: its commands are
only checked to be well formed.
"""

import gc
import os
import re
import shlex
import shutil
import sys
from copy import deepcopy
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure

from simstudy.cli.main import COMMANDS
from simstudy.engine import forecast
from simstudy.engine.config import composing, loading
from simstudy.engine.config.options import Options

CHECKOUT = Path(__file__).parent.parent
PAGES = [path for pattern in ("*.md", "docs/**/*.md", "examples/**/*.md") for path in sorted(CHECKOUT.glob(pattern))]
RUN_ELSEWHERE = CHECKOUT / "examples/README.md"  # fit/test_fit_command.py runs its commands, and checks their answers
WITH_CODE = [page for page in PAGES if page != RUN_ELSEWHERE and "```" in page.read_text(encoding="utf-8")]
NEED_R = [CHECKOUT / "docs/r.md", CHECKOUT / "examples/studies/README.md"]
BLOCK = re.compile(
    r"^```(?P<kind>\w*)(?: file=(?P<file>\S+))?\n(?P<code>.*?)^```(?:\n\n```text\n(?P<shown>.*?)^```)?",
    re.MULTILINE | re.DOTALL,
)
COMPOSED = {}


def commands(block):
    """The arguments of each simstudy command, with a ``cd`` carried out on the way."""
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.split(line.removeprefix("$ "), comments=True)
        if words[:1] == ["cd"]:
            os.chdir(words[1])
            sys.path.insert(0, os.getcwd())
        if words[:3] == ["python", "-m", "simstudy"] or words[:1] == ["simstudy"]:
            yield words[words.index("simstudy") + 1 :]


def name_of(page):
    return str(page.relative_to(CHECKOUT))


def trimmed(text):
    return "\n".join(line.rstrip() for line in text.splitlines())


def composed_once(name, overrides, compose=composing.compose):
    """Hydra takes a tenth of a second to compose a scenario, and most commands ask for one that it has composed."""
    key = (name, *overrides, *(file.read_bytes() for file in sorted(Path("conf").rglob("*.yaml"))))
    if key not in COMPOSED:
        COMPOSED[key] = compose(name, overrides)
    return deepcopy(COMPOSED[key])


def drawn_once(figure, target, savefig=Figure.savefig, **options):
    """A report draws each plot to fit its margins, as a PNG and as a PDF. Here it is drawn only as a PNG."""
    figure.set_layout_engine(None)
    if options.get("format") != "pdf":
        savefig(figure, target, **options)


@pytest.fixture
def thrift(monkeypatch):
    """Leave out the work that would be the same whatever a page said."""
    matplotlib.use("Agg")
    monkeypatch.setattr(Options, "workers", 1)
    monkeypatch.setattr(forecast, "SECONDS", 0.1)  # the length of a dry run's trial
    monkeypatch.setattr(composing, "compose", composed_once)
    monkeypatch.setattr(Figure, "savefig", drawn_once)
    gc.freeze()  # so that a collection does not walk through the objects of every test in the process
    yield
    gc.unfreeze()


def test_every_link_leads_to_a_file_and_a_heading():
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), (name_of(page), link)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert anchor in anchors, (name_of(page), link)


def test_the_readme_shows_what_its_study_prints():
    """The test below compares a block's output only where the page shows it straight after the block."""
    blocks = BLOCK.finditer((CHECKOUT / "README.md").read_text(encoding="utf-8"))
    study = next(block for block in blocks if block["kind"] == "python")
    assert "95% coverage" in study["shown"]


@pytest.mark.parametrize("page", WITH_CODE, ids=name_of)
def test_a_page_works_as_written(page, cli, capsys, thrift, needs):
    if page in NEED_R:
        needs(shutil.which("Rscript"), "R")
    shutil.copytree(CHECKOUT / "examples", "examples")
    namespace = {"__name__": "__main__"}
    for kind, file, code, shown in BLOCK.findall(page.read_text(encoding="utf-8")):
        printed = ""
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            with Path(file).open("a", encoding="utf-8") as opened:
                opened.write(f"\n{code}")
        elif kind == "python":
            exec(code, namespace)
            printed = capsys.readouterr().out
        elif kind == "sh":
            printed = "".join(cli(*arguments).stdout for arguments in commands(code))
        elif kind == "console":
            for arguments in commands("\n".join(re.findall(r"^\$ (?:.*\\\n)*.*", code, re.MULTILINE))):
                if arguments[0] not in (*COMMANDS, "--multirun"):
                    assert loading.load(arguments)
        assert trimmed(shown) in trimmed(printed)
