"""A results folder as a source of findings."""

import shlex
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.core import spans
from simstudy.core.values import text
from simstudy.engine.code import stamps
from simstudy.engine.storage.store import Store

from .analysis import Source
from .published.figures import COLUMNS, built_in_figures


def from_store(store: Store) -> Source:
    manifest = store.manifest
    about = manifest["about"]
    figures, barred = _comparable(store)
    notes = [*_cautions(store), *store.parts.remarks(), *_unfinished(store), *about.get("notes", [])]
    if (own := about.get("figures")) and (others := sum(row[0] not in (store.scenario, "") for row in own)):
        notes.insert(0, f"{others:,} printed figures are for another scenario than {store.scenario}.")
    if barred:
        notes.insert(0, f"Not compared with the paper, because of changes to: {', '.join(barred)}.")
    if manifest["mixed_code"]:
        notes.insert(0, f"These results mix two versions of the code of {', '.join(manifest['mixed_code'])}.")
    return Source(
        name=store.scenario,
        title=str(about.get("title") or store.scenario),
        frames=store.frames,
        cells=store.cells,
        estimators=store.estimators,
        layout=about.get("layout") or {},
        notes=notes,
        figures=figures,
        posterior=about.get("summaries") == "posterior",
        design=_design(store),
        provenance=_provenance(store),
        truths=_truths(store),
        inputs=[Path(r["working_folder"], about["published"]) for r in manifest["requests"] if about.get("published")],
    )


def _cautions(store: Store) -> list[str]:
    """What running the code has shown to be amiss with it."""
    records = store.manifest.get("code", {})
    units = [stamps.GENERATOR, *map(stamps.estimator, store.estimators)]
    return [words for unit in units for words in records.get(unit, {}).get("cautions", [])]


def _truths(store: Store) -> dict[str, list[str]]:
    """The true values' names for each of the user's own estimators, unless its targets were chosen."""
    names = store.manifest.get("code", {}).get(stamps.GENERATOR, {}).get("truths", [])
    identities = {name: entry["identity"] for name, entry in store.manifest["study"]["estimators"].items()}
    return {
        name: names
        for name, identity in identities.items()
        if not identity["_target_"].startswith("simstudy.") and "only_targets" not in identity
    }


def _comparable(store: Store) -> tuple[pd.DataFrame, list[str]]:
    """The printed figures that no change to the design or to an estimator bars, and the changes that do."""
    own = store.manifest["about"].get("figures")
    figures = built_in_figures() if own is None else pd.DataFrame(own, columns=COLUMNS)
    if own is None and not store.manifest["about"].get("from_file"):
        figures = figures.iloc[:0]
    figures = figures[figures["scenario"].isin([store.scenario, ""])]
    barred = []
    # A study made in Python is its own original, so the figures given with it always apply.
    changes = store.manifest["study"]["changes"] if store.manifest["about"].get("from_file") else ()
    for key in changes if len(figures) else ():
        changed = [name for name in store.estimators if key.startswith(f"estimator.{name}.")]
        if changed or not (key == "seed" or key.startswith("estimator.")):
            figures = figures[~figures["estimator"].isin(changed)] if changed else figures.iloc[:0]
            barred.append(key)
    return figures, barred


def _unfinished(store: Store) -> list[str]:
    wanted: dict[tuple[str, str], int] = {}
    for request in store.manifest["requests"] if store.limits is None else ():
        # How many replicates a precision target needs is for `status` to work out; one batch is the least.
        count = (
            min(request["precision"]["batch"], request["replicates"]) if request["precision"] else request["replicates"]
        )
        for key in ((cell, name) for cell in request["conditions"] for name in request["estimators"]):
            wanted[key] = max(count, wanted.get(key, 0))
    missing = sum(spans.size(spans.gaps((0, count), store.parts.coverage[key])) for key, count in wanted.items())
    return [f"This study is not finished: {missing:,} of {sum(wanted.values()):,} fits are missing."] * bool(missing)


def _design(store: Store) -> dict[str, list[str]]:
    study, about = store.manifest["study"], store.manifest["about"]
    values = {axis: dict.fromkeys(text(cell[axis]) for cell in store.cells.values()) for axis in study["axes"]}
    methods = []
    for name in store.estimators:
        entry = study["estimators"].get(name, {"identity": {"_target_": ""}, "settings": {}})
        methods.append(
            f"{name}: {_said(entry.get('description'))}{entry['identity']['_target_']}({_listed(entry['settings'])})"
        )
    return {
        "Aims": [str(about.get("aims") or "Not stated.")],
        "Data-generating mechanism": [
            f"{_said(study.get('description'))}Drawn by {study['identity']['generator']}, with seed {study['seed']}.",
            *([f"Fixed: {_listed(study['params'])}."] if study["params"] else []),
            *(f"Varied: {axis} = {', '.join(levels)}." for axis, levels in values.items()),
            *(
                f"Variant {name}: {_listed(study['variants'][name] or {})}."
                for name in values.get("variant", ())
                if name in study["variants"]
            ),
        ],
        "Methods": methods,
    }


def _said(description: str | None) -> str:
    return f"{description} " if description else ""


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(
        f"{key} = {f'{value:.6g}' if isinstance(value, float) else text(value)}" for key, value in values.items()
    )


def _provenance(store: Store) -> dict[str, list[str]]:
    manifest = store.manifest
    requests = manifest["requests"]
    commands = [shlex.join(["simstudy", *r["command"]]) if r["command"] else "(run from Python)" for r in requests]
    used = [manifest["versions"], *(request["versions"] for request in requests)]
    return {
        "Command": list(dict.fromkeys(commands)),
        "Versions": list(dict.fromkeys(", ".join(f"{name} {v}" for name, v in found.items()) for found in used)),
        "Machine": [f"{manifest['machine']['system']}, {manifest['machine']['cores']} cores"],
        "Begun": [manifest["created"]],
    }
