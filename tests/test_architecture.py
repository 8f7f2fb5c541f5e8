"""The import directions of docs/architecture.md."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parent.parent
ROOTS = ("simstudy", "scenarios", "estimators", "reports")
# What each folder may import beside itself and `core`. A folder that is not listed follows the one that holds it.
ALLOWED = {
    "core": "",
    "reader": "",
    "rbridge": "",
    "data": "",
    "data.reader": "reader",
    "scenarios": "data",
    "estimators": "data",
    "engine.config": "reader rbridge",
    "engine.code": "rbridge engine.config",
    "engine.compute": "rbridge engine.config engine.code",
    "engine.storage": "engine.config engine.code engine.compute",
    "engine.resuming": "rbridge engine.config engine.code engine.compute engine.storage",
    "engine.backends": "engine.code engine.compute engine.storage",
    "engine": "rbridge",
    "reports.measures": "",
    "reports.published": "reader reports.measures",
    "reports.tables": "reports.measures reports.published",
    "reports.formats": "reports.tables",
    "reports": "engine.storage engine.code.stamps",
    "fit": "reader data estimators engine reports",
    "api": "reader rbridge engine reports",
    "cli": "reader engine reports api fit",
}


def module_of(path):
    parts = path.relative_to(CHECKOUT).with_suffix("").parts
    parts = parts if parts[0] == "simstudy" else ("simstudy", *parts)
    return ".".join(parts).removesuffix(".__init__")


MODULES = {module_of(path): path for root in ROOTS for path in sorted((CHECKOUT / root).rglob("*.py"))}


def imports(path):
    """Every name that a file imports, in its functions too."""
    package = module_of(path) if path.name == "__init__.py" else module_of(path).rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def own_imports(module):
    """The modules of ours that one imports."""
    names = (name if name in MODULES else name.rpartition(".")[0] for name in imports(MODULES[module]))
    return {name for name in names if name in MODULES and name != module}


def is_within(module, folder):
    return f"{module}.".startswith(f"simstudy.{folder}.")


def folder_of(module):
    return max((folder for folder in ALLOWED if is_within(module, folder)), key=len, default=None)


@pytest.mark.parametrize("folder", ALLOWED)
def test_a_folder_imports_only_what_it_may(folder):
    modules = [module for module in MODULES if folder_of(module) == folder]
    allowed = [folder, "core", *ALLOWED[folder].split()]
    wrong = [
        (module, name)
        for module in modules
        for name in own_imports(module)
        if not any(is_within(name, other) for other in allowed)
    ]
    assert modules
    assert wrong == []


def test_every_module_is_in_a_listed_folder():
    assert [module for module in MODULES if folder_of(module) is None] == ["simstudy", "simstudy.__main__"]


def test_every_folder_of_source_is_a_package():
    """A name that git ignores, such as results, would lose a folder its new files and hide it from ruff."""
    assert {path.parent for path in MODULES.values() if not path.with_name("__init__.py").is_file()} == set()


def test_no_modules_import_each_other_in_a_cycle():
    order = list(TopologicalSorter({module: own_imports(module) for module in MODULES}).static_order())
    assert len(order) == len(MODULES)


def test_no_folder_is_crowded_unless_it_is_one_familys_mathematics():
    """A module that defines nothing, as one that only keeps a released path, does not count."""
    working = [
        path
        for module, path in MODULES.items()
        if not is_within(module, "estimators") and re.search(r"^(def|class) ", path.read_text("utf-8"), re.M)
    ]
    sizes = Counter(str(path.parent.relative_to(CHECKOUT)) for path in working if path.name != "__init__.py")
    assert {name: size for name, size in sizes.items() if size > 16} == {}


def test_a_class_name_means_one_thing_outside_the_families():
    shared = [
        path
        for module, path in MODULES.items()
        if not any(is_within(module, folder) for folder in ("data", "estimators", "scenarios"))
    ]
    names = Counter(name for path in shared for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.M))
    assert [name for name, count in names.items() if count > 1] == []


def test_nothing_imports_a_folder_by_its_bare_name():
    """That works in a checkout, and leaves cached kernels that no installed copy can load."""
    folders = [*ROOTS, "tests", "benchmarks", "examples"]
    names = {name for folder in folders for path in (CHECKOUT / folder).rglob("*.py") for name in imports(path)}
    assert not {name.partition(".")[0] for name in names} & {"scenarios", "estimators", "reports", "conf"}


def test_the_engine_knows_no_paper():
    source = " ".join(path.read_text(encoding="utf-8") for path in (CHECKOUT / "simstudy/engine").rglob("*.py"))
    assert not re.findall(r"\b(mcshane|guo|sinha|raghunathan|lobach)", source.lower())
