"""Each page's commands and code, run in order in a folder of their own.

``sh`` and ``python`` blocks run; a block marked ``file=PATH`` is added to that file. A ``console`` block
needs a cluster, or takes minutes: its commands are only checked to be well formed.
"""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib
import pytest

from simstudy.cli.main import COMMANDS
from simstudy.engine.config import loading
from simstudy.engine.config.options import Options

CHECKOUT = Path(__file__).parent.parent
PAGES = [path for pattern in ("*.md", "docs/**/*.md", "examples/**/*.md") for path in sorted(CHECKOUT.glob(pattern))]
NEED_R = [CHECKOUT / "docs/r.md", CHECKOUT / "examples/studies/README.md"]


def commands(block):
    """The arguments of each simstudy command, with a ``cd`` carried out on the way."""
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.split(line.removeprefix("$ "), comments=True)
        if words[:1] == ["cd"]:
            os.chdir(words[1])
            sys.path.insert(0, os.getcwd())
        if words[:3] == ["python", "-m", "simstudy"] or words[:1] == ["simstudy"]:
            yield words[words.index("simstudy") + 1 :]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_a_page_works_as_written(page, cli, monkeypatch, needs):
    text = page.read_text(encoding="utf-8")
    if page in NEED_R:
        needs(shutil.which("Rscript"), "R")
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", text):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], link
    shutil.copytree(CHECKOUT / "examples", "examples")
    matplotlib.use("Agg")
    monkeypatch.setattr(Options, "workers", 1)
    namespace = {"__name__": "__main__"}
    for kind, file, block in re.findall(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            with Path(file).open("a", encoding="utf-8") as opened:
                opened.write(f"\n{block}")
        elif kind == "python":
            exec(block, namespace)
        elif kind == "sh":
            for arguments in commands(block):
                cli(*arguments)
        elif kind == "console":
            for arguments in commands("\n".join(re.findall(r"^\$ (?:.*\\\n)*.*", block, re.MULTILINE))):
                if arguments[0] not in (*COMMANDS, "--multirun"):
                    assert loading.load(arguments)
