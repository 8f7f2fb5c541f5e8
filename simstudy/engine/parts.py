"""The ``replicates/`` folder: numbered Parquet parts that any number of processes can add to.

Each part's footer lists the replicates it holds. A writer reads the footers of all parts so far,
leaves out the rows that they already hold, and creates the part with the next number. If another
process took that number first, it reads that part too and tries again. So no row is stored twice,
and there is no lock to go stale.
"""

import json
import re
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simstudy.data.errors import RunError

from . import files, spans
from .columns import COLUMNS
from .spans import Coverage

FOOTER_KEY = b"simstudy"
# A draft this old, in seconds, was left by a killed process.
ABANDONED = 3600


class DamagedPartError(RunError):
    """A part cannot be read back whole."""


def schema_for(axes: Mapping[str, str]) -> pa.Schema:
    types = {"condition": COLUMNS["condition"], **axes, **COLUMNS}
    return pa.schema([(name, pa.type_for_alias(kind)) for name, kind in types.items()])


class Parts:
    """The parts of one results folder, and what they hold.

    `stamps` maps each estimator that this process writes to a digest of its settings and code. A part
    that appears with another digest comes from a process running something else, and stops this one.
    """

    def __init__(self, folder: Path, schema: pa.Schema, stamps: Mapping[str, str] | None = None) -> None:
        self.folder, self.schema, self.stamps = folder / "replicates", schema, dict(stamps or {})
        self.coverage: Coverage = defaultdict(list)
        self.holding: dict[str, list[Path]] = defaultdict(list)
        self.rows: dict[str, int] = defaultdict(int)
        self.damaged: list[Path] = []
        self.next = 0

    def scan(self, verify: bool = False) -> "Parts":
        """Take in the parts that stand; with `verify`, read each whole against its checksums."""
        names = [re.fullmatch(r"part-(\d+)\.parquet", path.name) for path in self.folder.glob("part-*")]
        for number in range(self.next, max((int(name[1]) + 1 for name in names if name), default=0)):
            self._take_in(self._path(number), verify)
            self.next = number + 1
        return self

    def catch_up(self) -> None:
        """Take in what other processes have added."""
        while self._path(self.next).exists():
            for estimator, stamp in self._take_in(self._path(self.next), verify=False).items():
                if self.stamps.get(estimator, stamp) != stamp:
                    raise RunError(
                        f"another process is storing {estimator} in {self.folder.parent} with other "
                        "settings or code: give each its own out="
                    )
            self.next += 1

    def add(self, table: pa.Table, coverage: Coverage) -> None:
        """Store those of the rows that no part holds yet."""
        while True:
            self.catch_up()
            fresh = {
                key: [gap for span in held for gap in spans.gaps(span, self.coverage[key])]
                for key, held in coverage.items()
            }
            if not any(fresh.values()):
                return
            if fresh != coverage:
                table, coverage = _only(table, fresh), fresh
            if files.create(self._path(self.next), self._encode(table, coverage, self.stamps)):
                self._record(self._path(self.next), coverage, table.num_rows)
                self.next += 1
                return

    def read(self, path: Path, columns: Sequence[str] | None = None) -> pa.Table:
        """One part, checked against its checksums, with its texts as dictionaries."""
        texts = [field.name for field in self.schema if field.type == pa.string()]
        try:
            with pq.ParquetFile(path, page_checksum_verification=True, read_dictionary=texts) as file:
                return file.read(columns or self.schema.names, use_threads=False).select(columns or self.schema.names)
        except (pa.ArrowException, OSError, KeyError, UnicodeDecodeError) as error:
            if isinstance(error, OSError) and error.errno is not None:
                raise
            raise DamagedPartError(f"{path} is damaged; running the study again recomputes it") from error

    def set_damaged_aside(self, tell: Callable[[str], None]) -> None:
        """Keep each damaged part in ``damaged/``. An empty part holds its number, so no writer takes it."""
        for path in self.damaged:
            kept = self._keep("damaged", path, path.read_bytes())
            files.replace(path, self._encode(self.schema.empty_table(), {}, {}))
            tell(f"{path} is damaged: its replicates will be recomputed, and the file is kept as {kept}")
        self.damaged = []
        for draft in self.folder.glob(f"{files.TEMPORARY}*"):
            try:
                if time.time() - draft.stat().st_mtime > ABANDONED:
                    draft.unlink()
            except FileNotFoundError:
                continue

    def supersede(self, estimators: Collection[str]) -> None:
        """Move these estimators' rows out to ``superseded/``. No other process may be writing."""
        for path in sorted({path for paths in self.holding.values() for path in paths}):
            coverage, stamps, _ = _footer(path)
            kept = {key: held for key, held in coverage.items() if key[1] not in estimators}
            if kept != coverage:
                table = self.read(path).cast(self.schema)
                gone = {key: held for key, held in coverage.items() if key not in kept}
                self._keep("superseded", path, self._encode(_only(table, gone), gone, stamps))
                files.replace(path, self._encode(_only(table, kept), kept, stamps))

    def _keep(self, where: str, path: Path, content: bytes) -> Path:
        kept = self.folder.parent / where / f"{path.stem}-{time.time_ns()}.parquet"
        kept.parent.mkdir(exist_ok=True)
        files.replace(kept, content)
        return kept

    def _path(self, number: int) -> Path:
        return self.folder / f"part-{number:06d}.parquet"

    def _take_in(self, path: Path, verify: bool) -> dict[str, str]:
        try:
            coverage, stamps, rows = _footer(path)
            if verify and self.read(path).num_rows != rows:
                raise DamagedPartError
        except FileNotFoundError:
            return {}
        except DamagedPartError:
            self.damaged.append(path)
            return {}
        self._record(path, coverage, rows)
        return stamps

    def _record(self, path: Path, coverage: Coverage, rows: int) -> None:
        total = sum(map(spans.size, coverage.values()))
        for key, held in coverage.items():
            if held:
                self.coverage[key] = spans.union([*self.coverage[key], *held])
                self.rows[key[0]] += rows * spans.size(held) // total
                if path not in self.holding[key[0]][-1:]:
                    self.holding[key[0]].append(path)

    def _encode(self, table: pa.Table, coverage: Coverage, stamps: Mapping[str, str]) -> bytes:
        holds = [[*key, held] for key, held in coverage.items() if held]
        own = {key[1]: stamps[key[1]] for key in coverage if key[1] in stamps}
        footer = json.dumps({"holds": holds, "stamps": own, "check": _digest(holds)})
        texts = [field.name for field in self.schema if field.type == pa.string()]
        sink = pa.BufferOutputStream()
        with pq.ParquetWriter(
            sink, self.schema, use_dictionary=texts, write_page_checksum=True, store_schema=False
        ) as writer:
            writer.write_table(table)
            writer.add_key_value_metadata({FOOTER_KEY: footer})
        return bytes(sink.getvalue())


def _footer(path: Path) -> tuple[Coverage, dict[str, str], int]:
    try:
        metadata = pq.read_metadata(path)
        footer = json.loads(metadata.metadata[FOOTER_KEY])
        if footer["check"] != _digest(footer["holds"]):
            raise DamagedPartError
        coverage = {(condition, name): spans.union(held) for condition, name, held in footer["holds"]}
        return coverage, footer["stamps"], metadata.num_rows
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        # Arrow reports bad content as an OSError with no errno; one with an errno is the disk's.
        if isinstance(error, FileNotFoundError) or (isinstance(error, OSError) and error.errno is not None):
            raise
        raise DamagedPartError from error


def _digest(holds: Any) -> int:
    return crc32(json.dumps(holds).encode())


def _only(table: pa.Table, coverage: Coverage) -> pa.Table:
    """The rows that `coverage` names."""
    keys = table.select(["condition", "estimator"]).to_pandas()
    replicate, keep = table["replicate"].to_numpy(), np.zeros(table.num_rows, dtype=bool)
    for key, rows in keys.groupby(["condition", "estimator"]).indices.items():
        edges = np.ravel(coverage.get(key, []))
        keep[rows] = np.searchsorted(edges, replicate[rows], side="right") % 2 == 1
    return table.filter(keep)
