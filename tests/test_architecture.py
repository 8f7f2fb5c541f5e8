"""The import directions of docs/architecture.md."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parent.parent
DATA = ["simstudy.data"]
ALLOWED = {
    "simstudy/data": [],
    "scenarios": DATA,
    "estimators": DATA,
    "simstudy/engine": DATA,
    "reports": [*DATA, "simstudy.engine.store", "simstudy.engine.spans", "simstudy.engine.stamps"],
    "simstudy/fit": [*DATA, "simstudy.estimators", "simstudy.engine", "simstudy.reports"],
    "simstudy/api": [*DATA, "simstudy.engine", "simstudy.reports"],
}


def imports(path):
    package = ".".join(("simstudy", *path.relative_to(CHECKOUT).parent.parts)).replace("simstudy.simstudy", "simstudy")
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", ALLOWED)
def test_a_folder_imports_only_what_it_may(folder):
    own = "simstudy." + folder.removeprefix("simstudy/")
    allowed = tuple(f"{name}." for name in (own, *ALLOWED[folder]))
    files = list((CHECKOUT / folder).rglob("*.py"))
    wrong = [
        (p.name, name)
        for p in files
        for name in imports(p)
        if name.startswith("simstudy") and not f"{name}.".startswith(allowed)
    ]
    assert files
    assert wrong == []


def test_nothing_imports_a_folder_by_its_bare_name():
    """That works in a checkout, and leaves cached kernels that no installed copy can load."""
    folders = [*ALLOWED, "simstudy/cli", "tests", "benchmarks", "examples"]
    names = {name for folder in folders for path in (CHECKOUT / folder).rglob("*.py") for name in imports(path)}
    assert not {name.partition(".")[0] for name in names} & {"scenarios", "estimators", "reports", "conf"}


def test_the_engine_knows_no_paper():
    source = " ".join(path.read_text(encoding="utf-8") for path in (CHECKOUT / "simstudy/engine").glob("*.py")).lower()
    assert not [
        author for author in ("mcshane", "guo", "sinha", "raghunathan", "lobach") if re.search(rf"\b{author}", source)
    ]
