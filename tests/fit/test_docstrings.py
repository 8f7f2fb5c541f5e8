"""The examples in the docstrings of the analyses, their data and their estimators."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
FOLDERS = ("simstudy/fit", "simstudy/data", "simstudy/reader", "estimators")
FILES = [
    path.relative_to(CHECKOUT)
    for folder in FOLDERS
    for path in sorted((CHECKOUT / folder).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("path", FILES, ids=str)
def test_a_docstrings_example_runs(path, monkeypatch):
    monkeypatch.chdir(CHECKOUT)
    name = ".".join(path.with_suffix("").parts).removeprefix("simstudy.")
    outcome = doctest.testmod(import_module(f"simstudy.{name}"))
    assert outcome.attempted > 0
    assert outcome.failed == 0
