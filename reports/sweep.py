"""The runs of a sweep as one source of findings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from simstudy.core.values import condition, text
from simstudy.engine.storage.store import Store

from .source import Source
from .stored import from_store


def combined(stores: Sequence[Store]) -> Source:
    """Several runs of one scenario on the same axes, with whatever differs between them as further axes."""
    sources = [from_store(store) for store in stores]
    settings = [_settings(store) for store in stores]
    keys = [
        key
        for key in dict.fromkeys(k for own in settings for k in own)
        if len({text(own[key]) for own in settings if key in own}) > 1
    ]
    extra = [{key: own.get(key) for key in keys} for own in settings]
    if len({text(values) for values in extra}) < len(stores):
        extra = [values | {"folder": str(store.folder)} for values, store in zip(extra, stores, strict=True)]
    renamed = [
        {name: condition(values | dict(cell)) for name, cell in source.cells.items()}
        for values, source in zip(extra, sources, strict=True)
    ]

    def frames(columns: Sequence[str] | None, conditions: Sequence[str] | None) -> Iterator[pd.DataFrame]:
        for source, names in zip(sources, renamed, strict=True):
            own = None if conditions is None else [old for old, new in names.items() if new in conditions]
            for frame in source.frames(columns, own):
                yield frame.assign(condition=frame["condition"].map(names))

    def merged(entries: list[dict[str, list[str]]]) -> dict[str, list[str]]:
        return {key: list(dict.fromkeys(line for entry in entries for line in entry[key])) for key in entries[0]}

    cells = {
        names[name]: values | dict(cell)
        for values, source, names in zip(extra, sources, renamed, strict=True)
        for name, cell in source.cells.items()
    }
    # Runs that differ only in their estimators' settings have the same data sets.
    design_keys = {"seed", *(key for store in stores for key in store.manifest["study"]["params"])}
    notes = (note for source in sources for note in source.notes)
    return replace(
        sources[0],
        title=f"{sources[0].name}, by {', '.join(extra[0])}",
        frames=frames,
        cells=cells,
        estimators=list(dict.fromkeys(name for source in sources for name in source.estimators)),
        notes=list(dict.fromkeys(notes)),
        figures=None,
        not_compared="",
        shared_axes=(*sources[0].shared_axes, *(key for key in extra[0] if key not in design_keys)),
        design=merged([source.design for source in sources]),
        provenance=merged([source.provenance for source in sources]),
    )


def _settings(store: Store) -> dict[str, Any]:
    study = store.manifest["study"]
    estimators = {f"{name}.{k}": v for name, entry in study["estimators"].items() for k, v in entry["settings"].items()}
    return {**study["params"], "seed": study["seed"], **estimators}
