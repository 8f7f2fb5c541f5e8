"""An estimator's entry in a config: its file, with the scenario's and the user's settings on top."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from omegaconf import DictConfig, OmegaConf

from simstudy.core import checks
from simstudy.core.errors import InputError, unknown

from .axes import as_list
from .catalogue import Catalogue, yaml_text
from .composing import Config, config_errors, to_dict


def selected(config: Config, catalogue: Catalogue) -> dict[str, Any]:
    """Each chosen estimator's entry."""
    names = as_list(config["estimators"] or [])
    files, entries = catalogue.estimators(config["family"]), checks.mapping("estimator", config["estimator"])
    defined = [name for name, entry in entries.items() if not isinstance(entry, Mapping) or "_target_" in entry]
    known = [*files, *defined]
    for name in [*names, *entries]:
        if name not in known:
            raise unknown("estimator", name, known)
    if len(set(names)) < len(names):
        raise InputError("estimators lists a name twice")
    return {name: entry_of(name, files.get(name), entries.get(name)) for name in names}


def entry_of(name: str, file: Path | None, tuning: Any) -> Any:
    """An estimator's file, overlaid with ``estimator.<name>`` from the scenario and the command line."""
    if file is None or not isinstance(tuning, Mapping | None):
        return tuning
    with config_errors():
        content = to_dict(cast(DictConfig, OmegaConf.load(io.StringIO(yaml_text(file)))))
    if not isinstance(content, dict) or not isinstance(content.get(name), dict):
        raise InputError(f"{file} must hold '{name}:' and, indented below it, '_target_: module.function'")
    return {**content[name], **(tuning or {})}
