"""Reading a results folder, finished or not."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simstudy.core import InputError, RunError, spans
from simstudy.core.spans import Coverage

from . import manifest, part_file
from .layout import MovedError
from .part_file import DamagedPartError
from .parts import Parts

# Cells are read in groups of about this many rows, so memory does not grow with the study.
ROWS_AT_ONCE = 400_000


class Store:
    """A folder's stored replicates, or a chosen part of them.

    Parameters
    ----------
    replicates
        The conditions to read, each with the number of replicates to stop at. By default, everything.
    estimators
        The estimators to read. By default, all.
    parts
        The folder's parts, if they have been scanned already.
    left_out
        Each (condition, estimator) not to read.
    """

    def __init__(
        self,
        folder: str | Path,
        replicates: Mapping[str, int] | None = None,
        estimators: Sequence[str] | None = None,
        parts: Parts | None = None,
        left_out: Collection[tuple[str, str]] = (),
    ) -> None:
        self._given = Path(folder)
        self.path = parts.folder.parent if parts else self._given.absolute()
        self.manifest = manifest.read(self.folder)
        study = self.manifest["study"]
        self.parts = parts or Parts(self.folder, self.manifest).scan()
        self.left_out = left_out
        # The rows that counted at first, once another process has moved them.
        self._held: Coverage | None = None
        self.limits = dict(replicates) if replicates is not None else None
        self.conditions = list(study["cells"] if replicates is None else replicates)
        self.estimators = list(study["estimators"] if estimators is None else estimators)
        if replicates is None:
            self.conditions += sorted(self.parts.holding.keys() - set(self.conditions))
        if estimators is None:
            self.estimators += sorted({k[1] for k, held in self.parts.coverage.items() if held} - {*self.estimators})

    @property
    def folder(self) -> Path:
        """The folder as it was given; or its absolute path, once the working folder has changed."""
        return self._given if self._given.absolute() == self.path else self.path

    @property
    def scenario(self) -> str:
        return str(self.manifest["scenario"])

    @property
    def cells(self) -> dict[str, dict[str, Any]]:
        """Each condition's values on the grid's axes, in the axes' order."""
        study = self.manifest["study"]
        known = [condition for condition in self.conditions if condition in study["cells"]]
        return {c: {axis: study["cells"][c][axis] for axis in study["axes"]} for c in known}

    def check_whole(self) -> None:
        """Refuse to go on past a damaged part, whose absence would change the figures unseen."""
        if self.parts.damaged:
            raise DamagedPartError.at(self.parts.damaged[0])

    def frames(
        self, columns: Sequence[str] | None = None, conditions: Sequence[str] | None = None
    ) -> Iterator[pd.DataFrame]:
        """The rows, some whole cells at a time, ordered by cell, estimator and replicate.

        Text columns are categorical. The order does not depend on how the study was run.
        """
        self.check_whole()
        for group in self.groups(self.conditions if conditions is None else conditions):
            yield self._read(group, columns)

    def groups(self, conditions: Sequence[str]) -> Iterator[list[str]]:
        """The cells, as many at a time as are read at once."""
        group: list[str] = []
        rows = 0
        for position, condition in enumerate(conditions, start=1):
            group.append(condition)
            rows += self.parts.rows[condition]
            if rows >= ROWS_AT_ONCE or (rows and position == len(conditions)):
                yield group
                group, rows = [], 0

    def frame(self) -> pd.DataFrame:
        """All the rows at once, with plain text columns."""
        frames = [_uncategorised(frame) for frame in self.frames()]
        return pd.concat(frames, ignore_index=True) if frames else self.parts.schema.empty_table().to_pandas()

    def table(self, conditions: list[str], columns: Sequence[str] | None) -> pa.Table:
        """Every row that counts of some cells that have any, in no particular order."""
        wanted, listed = set(conditions), pa.array(conditions)

        def of_these_cells(path: Path) -> pa.Table:
            table = self.parts.read(path, columns)
            is_all = all(condition in wanted for condition, _ in self.parts.counted[path])
            return table if is_all else table.filter(pc.is_in(table["condition"], listed))

        while True:
            paths = {path: None for condition in conditions for path in self.parts.holding[condition]}
            try:
                table = pa.concat_tables([of_these_cells(path) for path in paths])
            except MovedError:
                self._follow()
            else:
                return table if self._held is None else part_file.only(table, self._held)

    def _follow(self) -> None:
        """Find the same rows again, after another process has repacked them."""
        if self._held is None:
            self._held = {key: list(held) for key, held in self.parts.coverage.items()}
        self.parts.scan()
        self.check_whole()
        if spans.without(self._held, self.parts.coverage):
            raise RunError(f"rows have been taken out of {self.folder} since it was opened: open it again")

    def _read(self, conditions: list[str], columns: Sequence[str] | None) -> pd.DataFrame:
        frame: pd.DataFrame = self.table(conditions, columns).to_pandas(use_threads=False)
        cell = frame["condition"].cat.set_categories(conditions).cat.codes.to_numpy()
        estimator = frame["estimator"].cat.set_categories(self.estimators).cat.codes.to_numpy()
        replicate = frame["replicate"].to_numpy()
        keep = estimator >= 0
        if self.limits is not None:
            keep &= replicate < np.array([self.limits[condition] for condition in conditions])[cell]
        if self.left_out:
            is_read = np.array([[(c, name) not in self.left_out for name in self.estimators] for c in conditions])
            keep &= is_read[cell, estimator]
        order = np.lexsort((replicate, estimator, cell))
        return frame.take(order[keep[order]]).reset_index(drop=True)


def _uncategorised(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype({name: str for name, kind in frame.dtypes.items() if kind == "category"})


def study_folders(folder: Path) -> list[Path]:
    """The folder itself if it holds a study, or else the studies one or two levels down, as in a sweep."""
    if (folder / manifest.FILE).is_file():
        return [folder]
    found = sorted(path.parent for depth in ("*", "*/*") for path in folder.glob(f"{depth}/{manifest.FILE}"))
    if not found:
        raise InputError(f"{folder} {'holds no results' if folder.exists() else 'does not exist'}")
    return found
