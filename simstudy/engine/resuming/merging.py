"""Making one results folder of several. The others are only read."""

import os
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from simstudy.core import InputError, RunError, spans
from simstudy.core.messages import replicate_named
from simstudy.core.spans import Coverage
from simstudy.engine.code import stamps
from simstudy.engine.compute.rows import COMPARED, differences
from simstudy.engine.storage import files, layout, manifest, packing, part_file, swapping
from simstudy.engine.storage.layout import MovedError
from simstudy.engine.storage.manifest import Manifest
from simstudy.engine.storage.part_file import Footer
from simstudy.engine.storage.parts import Parts
from simstudy.engine.storage.store import Store

from . import joining
from .review import as_coverage

_FIT = ["condition", "estimator", "replicate"]


class Merger:
    """Making one checks that the folders hold one study, and that they agree wherever they overlap.

    `taken` has the rows that each of the `stores` contributes, and `coverage` all of them.
    """

    def __init__(self, folders: Sequence[Path]) -> None:
        self.stores = [Store(path, parts=Parts(path, manifest.read(path)).scan(verify=True)) for path in folders]
        for store in self.stores:
            store.check_whole()
        joining.check_one_study(self.stores)
        self.coverage: Coverage = defaultdict(list)
        self.taken: list[Coverage] = [{} for _ in self.stores]
        self._take()
        self.manifest = joining.joined_manifest(self.stores, self.taken)

    def _take(self) -> None:
        """Each fit comes from the first folder that has it; but one that a machine failed, only if no other has."""
        for with_faults in (False, True):
            for position, store in enumerate(self.stores):
                offered = store.parts.coverage
                for faults in () if with_faults else store.parts.faults.values():
                    offered = spans.without(offered, faults)
                if not with_faults and (repeated := spans.common(offered, self.coverage)):
                    for earlier, taken in zip(self.stores[:position], self.taken, strict=False):
                        _check_agreement(earlier, store, spans.common(repeated, taken))
                for key, held in spans.without(offered, self.coverage).items():
                    spans.insert(self.coverage[key], held)
                    spans.insert(self.taken[position].setdefault(key, []), held)

    def write(self, out: Path) -> None:
        """The folder is built under another name, so it appears whole or not at all."""
        prefix = f".{out.name[:100]}.merging-"
        out.parent.mkdir(parents=True, exist_ok=True)
        for name in files.names_in(out.parent):
            if name.startswith(prefix):
                # Renamed first, so that a merge which is still running fails, and does not deliver half a folder.
                with suppress(FileNotFoundError):
                    shutil.rmtree((out.parent / name).rename(out.with_name(prefix + swapping.new_id())))
        new = out.with_name(prefix + swapping.new_id())
        (new / layout.FOLDER).mkdir(parents=True)
        try:
            packing.pack(self._pieces(), new / layout.FOLDER, 0)
            manifest.write(new, self.manifest)
            with suppress(FileNotFoundError):
                out.rmdir()
            os.rename(new, out)
        except MovedError:
            raise RunError("one of the folders was changed while it was read: merge them again") from None
        finally:
            shutil.rmtree(new, ignore_errors=True)

    def _pieces(self) -> Iterator[tuple[pa.Table, Footer]]:
        schema = part_file.schema_for(self.manifest["study"]["axes"])
        columns = [*schema.names, *dict.fromkeys(name for store in self.stores for name in store.parts.extra)]
        sources = {}
        for store, taken in zip(self.stores, self.taken, strict=True):
            for path, counted in store.parts.counted.items():
                if rows := spans.common(counted, taken):
                    sources[path] = (store.parts, rows)
        for path in packing.by_cell({path: rows for path, (_, rows) in sources.items()}, self.manifest):
            parts, rows = sources[path]
            table = parts.read(path, columns, schema)
            yield (
                table if rows == parts.counted[path] else part_file.only(table, rows),
                parts.footers[path]._replace(coverage=rows),
            )


def _check_agreement(first: Store, second: Store, shared: Coverage) -> None:
    """Rows that both folders hold must be the same but for the last digits. That shows what no digest can."""
    shared = _repeatable(_repeatable(shared, first.manifest), second.manifest)
    for conditions in first.groups(list(dict.fromkeys(condition for condition, _ in shared))):
        ours, theirs = (_rows(store, conditions, shared) for store in (first, second))
        unequal = pd.concat([ours, theirs]).drop_duplicates(keep=False)[_FIT].drop_duplicates()
        fits = [_by_fit(frame.merge(unequal)) for frame in (ours, theirs)]
        for (condition, name, replicate), columns in fits[0].items():
            for difference in differences(columns, fits[1][condition, name, replicate]).values():
                where = replicate_named(replicate, condition)
                raise InputError(
                    f"{first.folder} and {second.folder} disagree about {name} in {where}: from the one to the other, "
                    f"{difference.words}. Their code differs, or something that it uses does, such as a data file or "
                    "a library"
                )


def _repeatable(coverage: Coverage, described: Manifest) -> Coverage:
    records = described.get("code", {})
    return {
        key: held
        for key, held in spans.without(coverage, as_coverage(described.get("unchecked", []))).items()
        if all(records.get(unit, {}).get("repeats", True) for unit in stamps.units_of(*key))
    }


def _rows(store: Store, conditions: list[str], coverage: Coverage) -> pd.DataFrame:
    table = part_file.only(store.table(conditions, ["condition", "replicate", *COMPARED]), coverage)
    frame: pd.DataFrame = part_file.with_plain_texts(table).to_pandas(use_threads=False)
    return frame


def _by_fit(frame: pd.DataFrame) -> dict[Any, dict[str, Any]]:
    columns = {name: frame[name].to_numpy() for name in COMPARED}
    return {
        fit: {name: column[rows] for name, column in columns.items()}
        for fit, rows in frame.groupby(_FIT).indices.items()
    }
