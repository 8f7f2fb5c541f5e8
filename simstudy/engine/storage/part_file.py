"""One Parquet part: its rows, and the footer that says which replicates they are and which study made them."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple
from zlib import crc32

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from simstudy.core import spans
from simstudy.core.errors import RunError
from simstudy.core.results.columns import COLUMNS
from simstudy.core.spans import Coverage
from simstudy.core.values import plain
from simstudy.engine.compute.faults import MACHINE_FAULT, STORED_AS_ERROR
from simstudy.engine.compute.rows import axis_array

FOOTER_KEY = b"simstudy"
# A file of fewer bytes is read in one go.
SMALL = 100_000


class DamagedPartError(RunError):
    """A part cannot be read back whole."""

    @classmethod
    def at(cls, path: Path) -> "DamagedPartError":
        return cls(f"{path} is damaged; running the study again recomputes it")


class Footer(NamedTuple):
    """`made_by` has the stamp of each unit behind the rows. A part of release 0.1.0 has `old_stamps` instead.

    `mark` changes whenever the part's rows do.
    """

    coverage: Coverage
    made_by: Mapping[str, str] | None
    old_stamps: Mapping[str, str] = {}
    rows: int = 0
    schema: pa.Schema | None = None
    mark: int = 0


def schema_for(axes: Mapping[str, str]) -> pa.Schema:
    types = {"condition": "string", **axes, **{name: column.kind for name, column in COLUMNS.items()}}
    return pa.schema([(name, pa.type_for_alias(kind)) for name, kind in types.items()])


def encode(table: pa.Table, footer: Footer) -> bytes:
    holds = [[*key, held] for key, held in footer.coverage.items() if held]
    written: dict[str, Any] = {"holds": holds, "stamps": footer.old_stamps, "check": _checksum(holds)}
    if footer.made_by is not None:
        written |= {"made_by": footer.made_by, "made_by_check": _checksum(footer.made_by)}
    table, sink = with_plain_texts(table), pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink, table.schema, use_dictionary=_texts(table.schema), write_page_checksum=True, store_schema=False
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({FOOTER_KEY: json.dumps(written)})
    return bytes(sink.getvalue())


def with_plain_texts(table: pa.Table) -> pa.Table:
    schema = pa.schema([(f.name, pa.string() if pa.types.is_dictionary(f.type) else f.type) for f in table.schema])
    return table if table.schema == schema else table.cast(schema)


class OpenPart:
    """A part as it was when it was opened, even if another process has replaced it since."""

    def __init__(self, file: IO[bytes] | pa.BufferReader) -> None:
        self.file, self.metadata = file, pq.read_metadata(file)
        self.written = self.metadata.metadata[FOOTER_KEY]
        self.mark = crc32(self.written)

    def footer(self) -> Footer:
        footer = json.loads(self.written)
        made_by = footer.get("made_by")
        if footer["check"] != _checksum(footer["holds"]) or footer.get("made_by_check") != _checksum(made_by):
            raise ValueError("the footer fails its checksum")
        coverage = {(condition, name): spans.union(held) for condition, name, held in footer["holds"]}
        schema = self.metadata.schema.to_arrow_schema()
        return Footer(coverage, made_by, footer["stamps"], self.metadata.num_rows, schema, self.mark)

    def table(self, schema: pa.Schema, columns: Sequence[str] | None = None) -> pa.Table:
        """Some columns, or all, checked against their checksums and with the texts as dictionaries.

        A column that the part lacks is empty. One that the schema lacks is an estimator's extra number.
        """
        stored, kinds = self.metadata.schema.names, dict(zip(schema.names, schema.types, strict=True))
        texts = [name for name in stored if kinds.get(name) == pa.string()]
        wanted = list(dict.fromkeys([*kinds, *stored] if columns is None else columns))
        options = {"metadata": self.metadata, "page_checksum_verification": True, "read_dictionary": texts}
        parquet = pq.ParquetFile(self.file, pre_buffer=False, **options)
        table = parquet.read([name for name in wanted if name in stored], use_threads=False)
        if table.num_rows != self.metadata.num_rows:
            raise ValueError("rows are missing")
        arrays = []
        for name in wanted:
            kind = kinds.get(name, pa.float64())
            if name not in stored:
                arrays.append(
                    pa.nulls(table.num_rows, pa.dictionary(pa.int32(), kind) if kind == pa.string() else kind)
                )
            elif (column := table[name]).type == kind or pa.types.is_dictionary(column.type):
                arrays.append(column)
            else:
                arrays.append(_widened(column, kind))
        return pa.table(arrays, names=wanted)


def _widened(column: pa.ChunkedArray, kind: pa.DataType) -> pa.Array:
    """An axis's column that was stored before the axis had values of another type."""
    encoded = column.combine_chunks().dictionary_encode()
    widened = axis_array(plain(encoded.dictionary.to_pylist()), kind).take(encoded.indices)
    return widened.dictionary_encode() if kind == pa.string() else widened


@contextmanager
def opened(path: Path, content: bytes | None = None) -> Iterator[OpenPart]:
    """Python opens the file, since Arrow takes some paths for URLs. Only bad content counts as damage."""
    with ExitStack() as stack:
        if content is None:
            file = stack.enter_context(path.open("rb"))
            content = file.read() if os.fstat(file.fileno()).st_size < SMALL else None
        try:
            yield OpenPart(file if content is None else pa.BufferReader(content))
        except MemoryError:
            raise
        except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
            # Arrow reports bad content as an OSError with no errno; one with an errno is the disk's.
            if isinstance(error, OSError) and error.errno is not None:
                raise
            raise DamagedPartError.at(path) from error


def footer_in(content: bytes) -> Footer:
    return OpenPart(pa.BufferReader(content)).footer()


def _texts(schema: pa.Schema) -> list[str]:
    return [field.name for field in schema if field.type == pa.string()]


def _checksum(value: Any) -> int | None:
    return None if value is None else crc32(json.dumps(value).encode())


def only(table: pa.Table, coverage: Coverage) -> pa.Table:
    """The rows that `coverage` names."""
    keys = table.select(["condition", "estimator"]).to_pandas()
    replicate, keep = table["replicate"].to_numpy(), np.zeros(table.num_rows, dtype=bool)
    for key, rows in keys.groupby(["condition", "estimator"], observed=True).indices.items():
        edges = np.ravel(coverage.get(key, []))
        keep[rows] = np.searchsorted(edges, replicate[rows], side="right") % 2 == 1
    return table.filter(keep)


def machine_faults(table: pa.Table) -> Coverage:
    """The fits that failed through a fault of the machine, in a table as `OpenPart.table` gives it."""
    if all(chunk.dictionary.to_pylist() == ["ok"] for chunk in table["status"].chunks):
        return {}
    suspects = table.filter(pc.is_in(table["status"], pa.array([MACHINE_FAULT, "error", "generator_error"])))
    found = defaultdict(list)
    for row in suspects.select(["condition", "estimator", "replicate", "status", "message"]).to_pylist():
        if row["status"] == MACHINE_FAULT or STORED_AS_ERROR.match(row["message"]):
            found[row["condition"], row["estimator"]].append((row["replicate"], row["replicate"] + 1))
    return {key: spans.union(held) for key, held in found.items()}
