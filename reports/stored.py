"""A results folder as a source of findings."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.core import InputError, spans
from simstudy.core.values import text
from simstudy.engine.code import stamps
from simstudy.engine.storage import missing
from simstudy.engine.storage.store import Store

from .measures.known import KnownMeasures
from .published.figures import COLUMNS, built_in_figures
from .source import Source
from .tables.dimensions import Headings


def from_store(store: Store, own: Mapping[str, Any] | None = None) -> Source:
    """`own` has the user's measures, where their functions are at hand; the others are imported by name."""
    manifest = store.manifest
    about, study = manifest["about"], manifest["study"]
    known, lost = measures_in(about, own)
    figures, barred = _comparable(store)
    notes = [*_mixing(store), *_cautions(store), *store.parts.remarks(), *_unfinished(store), *about.get("notes", [])]
    if others := sum(row[0] not in (store.scenario, "") for row in about.get("figures") or ()):
        notes.insert(0, f"{others:,} printed figures are for another scenario than {store.scenario}.")
    layout = dict(about.get("layout") or {})
    if lost:
        notes.append(
            f"The measures {', '.join(lost)} are left out, since their functions cannot be imported here: "
            "give them as simstudy.load(folder, measures={name: function})."
        )
        layout, figures = _without(layout, lost), figures[~figures["measure"].isin(lost)]
    listed = layout.get("measures") or []
    targets = [name for request in manifest["requests"] for name in (request["precision"] or {}).get("target_mcse", ())]
    named = [*([listed] if isinstance(listed, str) else listed), *figures["measure"].unique(), *targets]
    return Source(
        name=store.scenario,
        title=str(about.get("title") or store.scenario),
        frames=store.frames,
        cells=store.cells,
        estimators=store.estimators,
        layout=layout,
        notes=notes,
        figures=figures,
        not_compared=f"Not compared with the paper, because of changes to: {', '.join(barred)}." if barred else "",
        posterior=about.get("summaries") == "posterior",
        is_scored=bool(study.get("score")),
        shared_axes=tuple(study["identity"].get("common_random_numbers", ())),
        known=known,
        also_measured=tuple(name for name in dict.fromkeys(named) if name not in lost),
        headings=Headings.of(study["variants"], study["params"], study["axes"], study["estimators"]),
        truths=_truths(store),
        design=_design(store),
        provenance=_provenance(store),
        inputs=[Path(r["working_folder"], about["published"]) for r in manifest["requests"] if about.get("published")],
    )


def measures_in(about: Mapping[str, Any], own: Mapping[str, Any] | None = None) -> tuple[KnownMeasures, list[str]]:
    """A stored study's measures, and the names of those whose functions cannot be imported."""
    known, lost = KnownMeasures().adding(null_values=about.get("null_values")), []
    for name, path in (about.get("measures") or {}).items():
        try:
            known = known.adding({name: (own or {}).get(name, path)})
        except InputError:
            if name in (own or {}):
                raise
            lost.append(name)
    return known.adding(own), lost


def _without(layout: Mapping[str, Any], measures: list[str]) -> dict[str, Any]:
    """A layout that does not mention the given measures."""
    kept = dict(layout)
    for key in ("measures", "scale", "digits"):
        value = layout.get(key)
        if isinstance(value, Mapping):
            kept[key] = {name: entry for name, entry in value.items() if name not in measures}
        elif isinstance(value, list | str):
            kept[key] = [name for name in ([value] if isinstance(value, str) else value) if name not in measures]
    return kept


def _mixing(store: Store) -> list[str]:
    mixed = store.manifest["mixed_code"]
    return [f"These results mix two versions of the code of {', '.join(mixed)}."] if mixed else []


def _cautions(store: Store) -> list[str]:
    """What running the code has shown to be amiss with it."""
    records = store.manifest.get("code", {})
    units = [stamps.GENERATOR, *map(stamps.estimator, store.estimators)]
    return [words for unit in units for words in records.get(unit, {}).get("cautions", [])]


def _truths(store: Store) -> dict[str, list[str]]:
    """The true values' names for each of the user's own estimators, unless its targets were chosen.

    A study with a score has targets without true values by design.
    """
    if store.manifest["study"].get("score"):
        return {}
    names = store.manifest.get("code", {}).get(stamps.GENERATOR, {}).get("truths", [])
    identities = {name: entry["identity"] for name, entry in store.manifest["study"]["estimators"].items()}
    return {
        name: names
        for name, identity in identities.items()
        if not identity["_target_"].startswith("simstudy.") and "only_targets" not in identity
    }


def _comparable(store: Store) -> tuple[pd.DataFrame, list[str]]:
    """The printed figures that still apply to this run, and the changes that make the others not apply."""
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
    wanted = missing.least_wanted(store.manifest["requests"] if store.limits is None else ())
    lacking = sum(map(spans.size, spans.without(wanted, store.parts.coverage).values()))
    if not lacking:
        return []
    return [f"This study is not finished: {lacking:,} of {sum(map(spans.size, wanted.values())):,} fits are missing."]


def _design(store: Store) -> dict[str, list[str]]:
    study, about = store.manifest["study"], store.manifest["about"]
    values = {axis: dict.fromkeys(text(cell[axis]) for cell in store.cells.values()) for axis in study["axes"]}
    shared = study["identity"].get("common_random_numbers")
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
            *([f"Set up for each cell by {study['identity']['setup']}."] if "setup" in study["identity"] else []),
            *([f"The draws are the same along {', '.join(shared)}."] if shared else []),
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
