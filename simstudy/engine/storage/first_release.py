"""Going on with a folder that release 0.1.0 began.

That release named an object by a hash of its pickle, and kept an axis's values as they were typed. Those names key
the folder's cells and random streams, so a study that joins the folder takes them over.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from simstudy.core.objects.identity import objects_in
from simstudy.core.values import name_of, plain, text
from simstudy.engine.config.study import Study


def began(manifest: Mapping[str, Any]) -> bool:
    return "code" not in manifest or "unstamped" in manifest


def old_names(study: Study) -> dict[str, str]:
    """For today's name of each of the study's objects, the name that release 0.1.0 gave it."""
    return {plain(value): _old_name(value) for value in {id(value): value for value in _objects(study)}.values()}


def _objects(study: Study) -> Iterator[Any]:
    yield from objects_in([study.params, study.variants, [cell.values for cell in study.cells]])
    yield from objects_in([method.settings for method in study.methods])
    for signature in (study.signature, *(method.signature for method in study.methods)):
        yield from objects_in(signature.usual)


def _old_name(value: Any) -> str:
    if callable(value):
        return name_of(value)
    import joblib

    try:
        return f"{type(value).__name__}:{joblib.hash(value)}"
    except Exception:  # It cannot be pickled, so no study of that release had it.
        return str(plain(value))


def renamed(value: Any, names: Mapping[str, str]) -> Any:
    """A value in JSON's types, with the old names in place of today's."""
    if isinstance(value, dict):
        return {key: renamed(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def with_stored_cells(study: Study, manifest: Mapping[str, Any]) -> Study:
    """The study, with each cell that the folder holds under its old name, values and streams."""
    if not began(manifest):
        return study
    names, free = old_names(study), set(manifest["study"]["cells"])
    cells = []
    for cell in study.cells:
        typed = {
            name: v if plain(v) != plain(cell.values[name]) else cell.values[name] for name, v in cell.typed.items()
        }
        labels = renamed(plain(typed), names)
        condition = ";".join(f"{key}={text(labels[key])}" for key in sorted(labels))
        if condition in free:
            free.remove(condition)
            params = cell.params | {name: value for name, value in typed.items() if name in cell.params}
            changed = renamed(study.signature.changed(params), names)
            cell = replace(
                cell, condition=condition, values=typed, labels=labels, params=params, changed=changed, streams=changed
            )
        cells.append(cell)
    return replace(study, cells=tuple(cells))


def with_stored_names(wanted: dict[str, Any], study: Study, stored: Mapping[str, Any]) -> dict[str, Any]:
    """The manifest that describes a study, with the old name of each object that the stored one has under it."""
    held = json.dumps(stored["study"], ensure_ascii=False)
    names = {new: old for new, old in old_names(study).items() if json.dumps(old, ensure_ascii=False) in held}
    keys = ("identity", "params", "variants", "estimators", "changes")
    return wanted | {"study": wanted["study"] | {key: renamed(wanted["study"][key], names) for key in keys}}


def is_unrepeatable(stored: Mapping[str, Any], draws_from_global_state: bool) -> bool:
    """Whether even unchanged code would not reproduce a folder that only that release has written to. It left the
    global random states unseeded, and did not record which rows ``on_code_change=keep`` had let stand."""
    return "code" not in stored and (draws_from_global_state or bool(stored["mixed_code"]))
