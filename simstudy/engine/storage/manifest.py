"""``manifest.json``: which study a folder holds, and whether another run may join it."""

import json
import os
import platform
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution, packages_distributions, version
from pathlib import Path
from typing import Any

from simstudy.core import InputError
from simstudy.core.values import name_of, plain, text, without_code
from simstudy.engine.code import stamps
from simstudy.engine.code.fingerprint import is_installed
from simstudy.engine.code.study_code import Code
from simstudy.engine.config.axes import wider_type
from simstudy.engine.config.grid import Cell
from simstudy.engine.config.options import Options
from simstudy.engine.config.study import Study

from . import files

# Format 2 may have parts in folders of shards, which a reader of format 1 would pass over.
FORMAT_VERSION = 2
FILE = "manifest.json"
PACKAGES = ("simstudy", "numpy", "scipy", "numba", "pandas", "pyarrow", "joblib", "hydra-core")
Manifest = dict[str, Any]


def describe(study: Study, code: Code) -> Manifest:
    """The manifest of a folder that would hold just this study.

    Release 0.1.0 compares ``generator_code`` and each estimator's ``code``, which keeps it from adding to the folder.
    """
    return {
        "format_version": FORMAT_VERSION,
        "scenario": study.name,
        "about": _about(study),
        "study": {
            "identity": study.identity(),
            "description": _first_line(study.generator),
            "seed": study.seed,
            "params": study.resolved_params(),
            "arguments": _exact(study.params)
            if all(_exact(cell.values) is not None for cell in study.cells[:100]) and _exact(study.variants) is not None
            else None,
            "variants": _exact(study.variants) or plain(study.variants),
            "axes": study.axes,
            "cells": {cell.condition: _values(cell) for cell in study.cells},
            "generator_code": stamps.digest(code.parts[stamps.GENERATOR]),
            "estimators": {
                method.name: {
                    "identity": method.identity(),
                    "description": _first_line(method.function),
                    "settings": method.signature.defaults | plain(method.settings),
                    "arguments": _exact(method.settings),
                    "code": stamps.digest(code.parts[stamps.estimator(method.name)]),
                    **({"of": method.of, "at": method.at} if method.of else {}),
                }
                for method in study.methods
            },
            "score": study.score and name_of(study.score),
            "changes": study.changes,
        },
        "requests": [],
        "mixed_code": [],
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": _versions_used(code),
        "machine": {"system": platform.platform(), "processor": platform.machine(), "cores": os.cpu_count()},
    }


def request(study: Study, code: Code, options: Options, command: Sequence[str] | None) -> Manifest:
    """What one run asks of a folder. `command` is None for a run from Python."""
    precision = {"target_mcse": options.target_mcse, "batch": options.batch} if options.target_mcse else None
    return {
        "command": None if command is None else list(command),
        "working_folder": options.working_folder,
        "conditions": [cell.condition for cell in study.cells],
        "estimators": [method.name for method in study.methods],
        **({"left_out": sorted(map(list, left_out))} if (left_out := study.left_out()) else {}),
        "replicates": int(options.cap) if precision else study.replicates,
        "precision": precision,
        "time_limit": options.time_limit,
        "versions": _versions_used(code),
    }


def _about(study: Study) -> Any:
    """What reports show. A measure of the user's is stored as the path by which it can be imported."""
    about = dict(study.about)
    about["measures"] = {
        name: own if isinstance(own, str) else _path(own) for name, own in (about.get("measures") or {}).items()
    }
    return json.loads(json.dumps(about, default=plain), parse_constant=lambda _: None)


def _path(measure: Any) -> str:
    return name_of(measure) if hasattr(measure, "__qualname__") else f"<{type(measure).__name__}>"


def _values(cell: Cell) -> dict[str, Any]:
    """A cell's labels, with each number as the generator gets it."""
    return {
        axis: cell.values[axis] if _exact(cell.values[axis]) == label else label for axis, label in cell.labels.items()
    }


def _versions_used(code: Code) -> dict[str, str]:
    """The versions of our own dependencies, and of every library in Python or R that the study's code reaches."""
    found = versions() | _library_versions(frozenset(code.packages))
    for functions in code.in_r.values():
        for function in functions:
            found |= function.versions
    return found


@cache
def _library_versions(packages: frozenset[str]) -> dict[str, str]:
    """The versions of the installed libraries among these packages and of those that they require, except our own."""
    others = packages - sys.stdlib_module_names - {*PACKAGES, "__main__"}
    installed = sorted(name for name in others if name.isidentifier() and is_installed(name))
    libraries = [name for package in installed for name in _distributions().get(package, ())]
    found: dict[str, str] = {}
    for library in libraries:  # The list grows with the libraries that these require.
        with suppress(PackageNotFoundError):
            own = distribution(library)
            if own.name not in found and own.name not in PACKAGES:
                found[own.name] = own.version
                required = [line for line in own.requires or () if "extra" not in line.partition(";")[2]]
                libraries += [re.split(r"[^\w.-]", line)[0] for line in required]
    return found


@cache
def _distributions() -> Mapping[str, list[str]]:
    """The names under which pip knows each importable package, such as scikit-learn for sklearn."""
    return packages_distributions()


def _first_line(function: Any) -> str:
    summary = (getattr(function, "func", function).__doc__ or "").strip().partition("\n\n")[0]
    return " ".join(summary.replace("`", "").split())


def _exact(value: Any) -> Any:
    """The value, if JSON gives it back unchanged, so that a replay can pass the very same; or else None."""
    try:
        stored = json.loads(json.dumps(value, allow_nan=False))
    except (TypeError, ValueError):
        return None
    return stored if stored == value else None


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "not installed"
    return found


def read(folder: Path) -> Manifest:
    path = folder / FILE
    if not path.is_file():
        raise InputError(f"{folder} is not a results folder: it has no {FILE}")
    try:
        manifest: Manifest = json.loads(path.read_bytes())
        found = int(manifest["format_version"])
        if found <= FORMAT_VERSION:
            manifest["study"]["identity"], manifest["requests"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged or is not simstudy's: restore it, or use another folder") from None
    if found > FORMAT_VERSION:
        raise InputError(f"{folder} has results format {found}, from a newer simstudy: upgrade to open it")
    return manifest


def create(folder: Path, manifest: Manifest) -> bool:
    return files.create(folder / FILE, _encode(manifest))


def write(folder: Path, manifest: Manifest) -> None:
    files.replace(folder / FILE, _encode(manifest))


def _encode(manifest: Manifest) -> bytes:
    return json.dumps(manifest, indent=1).encode() + b"\n"


def design_differences(stored: Manifest, wanted: Manifest, places: tuple[str, str] = ("there", "here")) -> list[str]:
    """Why the wanted study cannot share the stored one's folder. More cells or estimators are no reason."""
    old, new = stored["study"], wanted["study"]

    def said(key: str, before: Any, now: Any) -> str:
        return f"{key} is {text(before)} {places[0]} and {text(now)} {places[1]}"

    def with_prefix(prefix: str, values: dict[str, Any] | None) -> dict[str, Any]:
        return {f"{prefix}{key}": value for key, value in (values or {}).items()}

    def compare(prefix: str, before: Manifest, now: Manifest, shown: str, inner: str = "") -> list[str]:
        a, b = with_prefix(prefix, before["identity"]), with_prefix(prefix, now["identity"])
        full_a, full_b = (with_prefix(prefix + inner, before[shown]) | a, with_prefix(prefix + inner, now[shown]) | b)
        # A value that has become a default, or has ceased to be one, is the same design with changed code.
        changed = [key for key in a | b if key not in full_a or key not in full_b or _differ(full_a[key], full_b[key])]
        return [said(key, full_a.get(key), full_b.get(key)) for key in changed]

    found = compare("", old, new, "params", "params.")
    if stored["scenario"] != wanted["scenario"]:
        found.insert(0, said("the scenario", stored["scenario"], wanted["scenario"]))
    for name in old["variants"].keys() & new["variants"].keys():
        if _differ(old["variants"][name], new["variants"][name]):
            found.append(said(f"variants.{name}", old["variants"][name], new["variants"][name]))
    for name in old["estimators"].keys() & new["estimators"].keys():
        found += compare(f"estimator.{name}.", old["estimators"][name], new["estimators"][name], "settings")
    return found


def in_brief(differences: Sequence[str]) -> str:
    return "; ".join(differences[:3]) + (f"; and {len(differences) - 3} more" if len(differences) > 3 else "")


def _differ(before: Any, now: Any) -> bool:
    return bool(before != now and without_code(json.dumps(plain(before))) != without_code(json.dumps(plain(now))))


def joined(stored: Manifest, wanted: Manifest) -> Manifest:
    """The stored manifest, extended by the wanted study's cells, estimators and requests."""
    old, new = stored["study"], wanted["study"]
    grown = {key: old[key] | new[key] for key in ("cells", "variants", "estimators", "changes")}
    if new["cells"].keys() >= old["cells"].keys():
        grown["cells"] = new["cells"]  # in the order of the wider grid
    grown["axes"] = {axis: wider_type(kind, new["axes"][axis]) for axis, kind in old["axes"].items()}
    grown |= {"description": new["description"], "score": new.get("score")}
    requests = list(stored["requests"])
    for request in wanted["requests"]:
        if request not in requests:
            requests = [*(other for other in requests if not _covers(request, other)), request]
    extended = stored | {"about": wanted["about"], "study": old | grown, "requests": requests}
    extended["format_version"] = max(stored["format_version"], wanted["format_version"])
    extended["versions"] = wanted["versions"] | stored["versions"]
    if "code" in stored and "code" in wanted:
        extended["code"] = wanted["code"] | stored["code"]
    return extended


def _covers(request: Manifest, other: Manifest) -> bool:
    return bool(
        request["replicates"] >= other["replicates"]
        and other["precision"] in (None, request["precision"])
        and set(request["conditions"]) >= set(other["conditions"])
        and set(request["estimators"]) >= set(other["estimators"])
        and set(map(tuple, request.get("left_out", ()))) <= set(map(tuple, other.get("left_out", ())))
    )
