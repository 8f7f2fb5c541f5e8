"""Where a study's results go."""

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy.core import InputError
from simstudy.core.values import text, without_code
from simstudy.engine.config.options import Options
from simstudy.engine.config.study import Study

from . import first_release, manifest

MAX_NAME = 100


def default_name(study: Study, parent: Path | None = None) -> str:
    """The scenario's name, followed by whatever was changed in its design or seed.

    If release 0.1.0 began the study in `parent` under another name, it is that name.
    """
    name = _name(study.name, study.changes)
    if parent is not None and not os.path.exists(parent / name):
        old = _name(study.name, first_release.renamed(study.changes, first_release.old_names(study)))
        if os.path.exists(parent / old / manifest.FILE) and first_release.began(manifest.read(parent / old)):
            return old
    return name


def _name(scenario: str, changes: Mapping[str, Any]) -> str:
    words = [scenario]
    for key, value in changes.items():
        if key.startswith("grid."):
            words.append(f"{'by' if value else 'without'}_{key.removeprefix('grid.')}")
        else:
            words.append(f"{re.sub(r'^(params|estimator|variants)[.]', '', key)}_{without_code(text(value))}")
    name = "-".join(words)
    safe = re.sub(r"[^\w.-]+", "_", name)
    if safe == name and len(name.encode()) <= MAX_NAME:
        return name
    return f"{safe[: MAX_NAME // 2].rstrip('_')}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def folder_of(study: Study, options: Options) -> Path:
    """The results folder as the user would write it. If it is relative, it starts from the options' working folder."""
    if options.out:
        return Path(str(options.out)).expanduser()
    return Path("results", default_name(study, Path(options.working_folder, "results")))


def check_unused(path: Path, shown: Path) -> None:
    """Refuse a place that has no manifest, if a new study could not go there or would harm what is there."""
    existing = next(place for place in (path, *path.parents) if os.path.exists(place))
    named = os.path.relpath(existing) if not shown.is_absolute() else existing
    if not existing.is_dir():
        raise InputError(f"cannot store results in {shown}: {named} is a file. Choose another out=")
    for name in ("summary.csv", "comparison.csv", "report.html"):
        if (path / name).exists() and not (path / manifest.FILE).exists():
            raise InputError(f"{shown} is not a results folder, and its {name} would be lost. Choose another out=")
    if not os.access(existing, os.W_OK):
        raise InputError(f"cannot store results in {shown}: {named} is not writable. Choose another out=")
