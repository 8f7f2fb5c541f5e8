"""A program written against a release keeps working.

public_interface.txt lists what has been released, as ``name: part part ...``. Add to it, and never take away. A
function's parts are its positional parameters, a star, and its keywords; those in brackets are optional.
"""

import dataclasses
import inspect
import io
import re
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path

import pytest

from simstudy.cli.fit import FAMILIES
from simstudy.cli.main import COMMANDS, main
from simstudy.engine.config.catalogue import Catalogue
from simstudy.engine.config.overrides import root_config
from simstudy.reports import MEASURES
from simstudy.reports.plots import KINDS

LINES = Path(__file__).with_name("public_interface.txt").read_text(encoding="utf-8").splitlines()
RELEASED = {name: parts.split() for name, _, parts in (line.partition(":") for line in LINES)}


def parameters(function):
    positional, keywords = [], []
    for name, parameter in inspect.signature(function).parameters.items():
        any_keyword = parameter.kind is parameter.VAR_KEYWORD
        part = "[**]" if any_keyword else name if parameter.default is parameter.empty else f"[{name}]"
        if name != "self":
            (keywords if any_keyword or parameter.kind is parameter.KEYWORD_ONLY else positional).append(part)
    return [*positional, "*", *keywords]


def attributes(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return [name for name in dict.fromkeys([*fields, *dir(kind)]) if name[0] != "_"]


def located(path):
    """The object at ``module/attribute.attribute``."""
    module, _, rest = path.partition("/")
    found = import_module(module)
    for attribute in rest.split("."):
        found = getattr(found, attribute)
    return found


def flags(*command):
    with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        main([*command, "--help"])
    return sorted(set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", printed.getvalue())))


@pytest.fixture
def names(cli):
    catalogue, config = Catalogue(), root_config()
    commands = [[], *([command] for command in COMMANDS), *(["fit", family] for family in FAMILIES)]
    return {
        "scenarios": list(catalogue.scenarios()),
        **{f"estimators of {family}": list(catalogue.built_in_estimators(family)) for family in catalogue.families()},
        "config keys": [*config, *(f"{group}.{key}" for group in ("slurm", "dask") for key in config[group])],
        "measures": list(MEASURES),
        "plots": list(KINDS),
        **{" ".join(["command simstudy", *command]): flags(*command) for command in commands},
    }


def test_every_released_name_key_and_flag_remains(names):
    released = {name: parts for name, parts in RELEASED.items() if "/" not in name}
    assert released.keys() <= names.keys()
    assert {name: lost for name, parts in released.items() if (lost := set(parts) - set(names[name]))} == {}


def test_every_released_call_still_binds():
    broken = []
    for name, parts in RELEASED.items():
        if name.startswith("class "):
            broken += [f"{name}.{part}" for part in set(parts) - set(attributes(located(name[6:])))]
        elif "/" in name:
            now, before = parameters(located(name)), parts.index("*")
            same_order = [part.strip("[]") for part in now[:before]] == [part.strip("[]") for part in parts[:before]]
            kept = all(part in now or f"[{part}]" in now for part in parts)
            if not (same_order and kept and all(part in parts or part[0] == "[" for part in now)):
                broken.append(name)
    assert len(RELEASED) > 100
    assert broken == []
