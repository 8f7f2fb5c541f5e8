"""List the scenarios and estimators, or show one scenario's parameters and settings."""

import re
from pathlib import Path

from simstudy.engine.config.catalogue import Catalogue, description, yaml_text

from .options.arguments import Parser


def main(arguments: list[str]) -> None:
    parser = Parser("list", __doc__)
    parser.add_argument("scenario", nargs="?", help="the scenario to show in full")
    parser.add_argument("--config-dir", metavar="DIR", help="your own configs (default: ./conf)")
    given = parser.read(arguments)
    catalogue = Catalogue(given.config_dir)
    if given.scenario:
        _show(given.scenario.removeprefix("scenario="), catalogue)
        return
    own = catalogue.own_scenarios()
    built_in = {name: path for name, path in catalogue.scenarios().items() if name not in own}
    _section("Scenarios (run one with: simstudy scenario=NAME)", {n: _title(p) for n, p in built_in.items()})
    _section(f"Your scenarios, in {catalogue.own}", {name: _title(path) for name, path in own.items()})
    yours = catalogue.estimators(None)
    for family in catalogue.families():
        files = Catalogue.built_in_estimators(family)
        _section(f"Estimators of the family '{family}'", {name: description(path) for name, path in files.items()})
    _section("Your estimators", {name: description(path) for name, path in yours.items()})
    print("'simstudy list NAME' shows a scenario's parameters and settings.")


def _show(name: str, catalogue: Catalogue) -> None:
    from simstudy.core.values import name_of, plain, text
    from simstudy.engine.config.loading import load

    study, _ = load([f"scenario={name}"], catalogue)
    print(f"{name}: {study.about['title'] or ''}\n")
    size = {"generator": name_of(study.generator), "replicates": str(study.replicates), "seed": str(study.seed)}
    _section("Study", size | {"cells": str(len(study.cells))})
    _section("Parameters", {f"params.{key}": text(value) for key, value in study.resolved_params().items()})
    axes = {axis: dict.fromkeys(text(cell.labels[axis]) for cell in study.cells) for axis in study.axes}
    _section("Grid", {f"grid.{axis}": f"[{','.join(values)}]" for axis, values in axes.items()})
    _section("Variants", {f"variants.{key}": text(value) for key, value in study.variants.items()})
    for method in study.methods:
        settings = method.signature.defaults | plain(method.settings)
        rows = {f"estimator.{method.stream_name}.{key}": text(value) for key, value in settings.items()}
        _section(f"Estimator {method.name}", {"function": name_of(method.function), **rows})


def _section(heading: str, rows: dict[str, str]) -> None:
    if rows:
        width = max(map(len, rows))
        print(heading, *(f"  {name:{width}}  {words}".rstrip() for name, words in rows.items()), "", sep="\n")


# A pattern, not a YAML parser, so that one broken file does not hide the list.
def _title(path: Path) -> str:
    found = re.search(r"^title: *(['\"]?)(.*)\1 *$", yaml_text(path, errors="replace"), re.MULTILINE)
    return found[2] if found else ""
