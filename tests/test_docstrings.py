"""help() is enough: each public function names its parameters and its result, and the examples run."""

import doctest
import inspect
import re
import shutil
from importlib import import_module
from pathlib import Path

import pytest

import simstudy
from simstudy.engine.config.catalogue import Catalogue
from simstudy.estimators import calibration as guo
from simstudy.scenarios import assay, calibration, haplotype, matched, matched_calibration, sources

CHECKOUT = Path(__file__).resolve().parent.parent
WITH_EXAMPLES = [
    path.relative_to(CHECKOUT)
    for folder in ("simstudy", "scenarios", "estimators", "reports")
    for path in sorted((CHECKOUT / folder).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
RELEASED = re.findall(r"^(?:class )?(\S+/\S+):", (CHECKOUT / "tests/public_interface.txt").read_text(), re.MULTILINE)
FROM_A_PAPER = [
    assay.serial_dilution,
    assay.reading_on_curve,
    calibration.calibration_study,
    haplotype.binary_study,
    haplotype.continuous_study,
    matched.hormone_study,
    matched.matched_sets,
    matched_calibration.surrogate_study,
    sources.dietary_study,
    *(getattr(guo, name) for name in guo.__all__),
]


def public_functions():
    """Whatever has been released, and whatever the public packages offer."""
    families = [f"simstudy.estimators.{family}" for family in Catalogue().families()]
    packages = ["simstudy", "simstudy.fit", "simstudy.reports.plots", *families]
    offered = [f"{package}/{name}" for package in packages for name in import_module(package).__all__]
    for path in dict.fromkeys([*RELEASED, *offered]):
        module, _, rest = path.partition("/")
        found = import_module(module)
        for attribute in rest.split("."):
            found = getattr(found, attribute)
        if inspect.isroutine(found) or inspect.isclass(found):
            yield pytest.param(found, id=path)


@pytest.mark.parametrize("function", list(public_functions()))
def test_a_docstring_names_each_parameter_and_the_result(function):
    text = inspect.getdoc(function)
    assert text
    is_made_by_others = function in (simstudy.Results, simstudy.reports.Findings, simstudy.fit.Result)
    if is_made_by_others or (inspect.isclass(function) and not inspect.isfunction(function.__init__)):
        return
    signature = inspect.signature(function)
    names = [name for name in signature.parameters if name not in ("self", "cls")]
    if function in FROM_A_PAPER:
        listed = text.partition("Parameters\n----------\n")[2].partition("Returns\n-------\n")[0]
        entries = [name for line in re.findall(r"^\w.*", listed, re.MULTILINE) for name in line.split(", ")]
        assert sorted(entries) == sorted(names)
        assert "section" in text
    else:
        assert [name for name in names if not re.search(rf"\b{name}\b", text)] == []
    if not inspect.isclass(function) and signature.return_annotation not in (None, "None"):
        assert re.search(r"^(Returns|Yields)\n---", text, re.MULTILINE)


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=str)
def test_a_docstrings_example_runs(path, cli):
    shutil.copytree(CHECKOUT / "examples", "examples")
    name = ".".join(path.with_suffix("").parts).removeprefix("simstudy.").removesuffix(".__init__")
    module = import_module(f"simstudy.{name}")
    assert doctest.DocTestFinder(exclude_empty=True).find(module)
    assert doctest.testmod(module).failed == 0
