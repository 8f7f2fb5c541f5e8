"""The ``replicates/`` folder: numbered Parquet parts that any number of processes can add to.

Each part's footer lists the replicates it holds. A writer reads the footers of all parts so far,
leaves out the rows that they already hold, and creates the part with the next number. If another
process took that number first, it reads that part too and tries again. So no row is stored twice,
and there is no lock to go stale. Parts that are copied in may break that rule, so a reader applies it too.
"""

import os
import re
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from simstudy.core import spans
from simstudy.core.errors import RunError
from simstudy.core.spans import Coverage, Span
from simstudy.engine.code import stamps

from . import files, part_file
from .part_file import DamagedPartError, Footer

# A draft this old, in seconds, was left by a killed process.
ABANDONED = 3600
# Beside `stamps.SUPERSEDED` and `stamps.FOREIGN`, why rows may not count.
DUPLICATE = "duplicates"
_WHY = {
    stamps.FOREIGN: "was made by another seed, design or code",
    stamps.SUPERSEDED: "was made by an earlier version of the code",
    DUPLICATE: "repeats rows of another part",
}


class Parts:
    """The parts of one results folder, and the rows in them that count.

    Attributes
    ----------
    coverage
        The replicates that count, for each (condition, estimator).
    holding, rows
        For each condition, the parts that hold its rows, and about how many those are.
    left_out
        For each part with rows that do not count, those rows under the reason.
    damaged, strays
        Parts that cannot be read, and Parquet files that are not named as parts.
    extra
        The names of the estimators' extra numbers.
    faults
        The fits that the machine failed, in each part that was read whole.
    """

    def __init__(self, folder: Path, manifest: Mapping[str, Any], shown: Path | None = None) -> None:
        self.folder = folder.absolute() / "replicates"
        self.shown = (shown or folder) / "replicates"
        self.schema, self.stamps = part_file.schema_for(manifest["study"]["axes"]), stamps.Stamps(manifest)
        self.coverage: Coverage = defaultdict(list)
        self.holding: dict[str, list[Path]] = defaultdict(list)
        self.rows: dict[str, int] = defaultdict(int)
        self.left_out: dict[Path, dict[str, Coverage]] = {}
        self.damaged: list[Path] = []
        self.strays: list[Path] = []
        self.faults: dict[Path, Coverage] = {}
        self.extra: dict[str, None] = {}
        self.next = 0
        self._counted: dict[Path, Coverage] = {}
        self._narrow: list[Path] = []

    def scan(self, verify: bool = False) -> "Parts":
        """Take in the parts that stand; with `verify`, read each whole against its checksums."""
        names = sorted(os.listdir(self.folder)) if self.folder.is_dir() else []
        numbers = []
        for name in names:
            match = re.fullmatch(r"part-(\d+)\.parquet", name)
            if match and self._path(int(match[1])).name == name:
                numbers.append(int(match[1]))
            elif name.endswith(".parquet") and name[0] not in "._":
                self.strays.append(self.folder / name)
        # A listing may miss a part that is being added, so each gap is looked into; but not a huge one.
        for number in sorted({*numbers, *range(min(max(numbers, default=0), 2 * len(numbers) + 100))}):
            self._take_in(self._path(number), verify)
            self.next = number + 1
        return self

    def catch_up(self) -> None:
        """Take in what other processes have added."""
        while (path := self._path(self.next)).exists():
            self._take_in(path, verify=False)
            for reason, rows in self.left_out.get(path, {}).items():
                if reason != DUPLICATE:
                    raise RunError(
                        f"another process is storing {next(iter(rows))[1]} in {self.shown.parent} with other "
                        "settings or code: give each its own out="
                    )
            self.next += 1

    def add(self, table: pa.Table, coverage: Coverage) -> None:
        """Store those of the rows that no part holds yet."""
        while True:
            self.catch_up()
            fresh = spans.without(coverage, self.coverage)
            if not fresh:
                return
            if fresh != coverage:
                table, coverage = part_file.only(table, fresh), fresh
            made_by = self.stamps.current({unit for key in coverage for unit in stamps.units_of(*key)})
            if files.create(self._path(self.next), part_file.encode(table, Footer(coverage, made_by))):
                self._count(self._path(self.next), coverage, table.num_rows)
                self._note_columns(table.schema)
                self.next += 1
                return

    def read(self, path: Path, columns: Sequence[str] | None = None) -> pa.Table:
        """The rows of one part that count, checked against its checksums, with their texts as dictionaries."""
        wanted = list(columns or [*self.schema.names, *self.extra])
        if path not in self.left_out:
            return part_file.read(path, self.schema, wanted)
        table = part_file.read(path, self.schema, ["condition", "estimator", "replicate", *wanted])
        return part_file.only(table, self._counted[path]).select(wanted)

    def holding_replicate(self, condition: str, replicate: int) -> list[Path]:
        """The parts that hold any rows of one replicate."""
        return [
            path
            for path in self.holding[condition]
            if any(
                key[0] == condition and any(a <= replicate < b for a, b in held)
                for key, held in self._counted[path].items()
            )
        ]

    def remarks(self) -> list[str]:
        """A sentence for each kind of row that is left out, naming the files."""
        found: dict[str, list[str]] = defaultdict(list)
        for path, reasons in self.left_out.items():
            for reason in reasons:
                found[_WHY[reason]].append(path.name)
        for path in self.strays:
            found["is not named as a part"].append(path.name)
        return [f"Rows are left out of {_some(names)} in {self.shown}, which {why}." for why, names in found.items()]

    def tidy(self, tell: Callable[[str], None]) -> None:
        """Leave only the rows that count, so that any Parquet reader gets them. Nothing else is deleted but
        duplicates; the rest moves to a folder named for what is wrong with it."""
        for path in self.damaged:
            kept = self._keep("damaged", path, path.read_bytes())
            # An empty part holds its number, so no writer takes it.
            files.replace(path, part_file.encode(self.schema.empty_table(), Footer({}, {})))
            tell(f"{self.shown / path.name} is damaged: its replicates will be recomputed, and it is kept as {kept}")
        for path in self.strays:
            kept = self._keep(stamps.FOREIGN, path, path.read_bytes())
            path.unlink(missing_ok=True)
            tell(f"{self.shown / path.name} is not named as a part: it is left out, and has moved to {kept}")
        for path, reasons in self.left_out.items():
            self._rewrite(path, self._counted[path], {k: v for k, v in reasons.items() if k != DUPLICATE})
            for reason in reasons.keys() - {stamps.SUPERSEDED}:
                place = "count once" if reason == DUPLICATE else f"have moved to {self.shown.parent / reason}"
                tell(f"{self.shown / path.name} {_WHY[reason]}: those rows {place}")
        for path in set(self._narrow) - self.left_out.keys():
            self._rewrite(path, self._counted[path], {})
        self.damaged, self.strays, self.left_out, self._narrow = [], [], {}, []
        for draft in self.folder.glob(f"{files.TEMPORARY}*"):
            try:
                if time.time() - draft.stat().st_mtime > ABANDONED:
                    draft.unlink()
            except FileNotFoundError:
                continue

    def withdraw_faults(self, ranges: Mapping[str, Span], estimators: Sequence[str]) -> int:
        """Move the given fits out if the machine failed them, so that they are missing again. Returns how many."""
        count = 0
        for path, faults in self.faults.items():
            wanted = {key: [ranges[key[0]]] for key in faults if key[0] in ranges and key[1] in estimators}
            if gone := spans.common(spans.common(faults, wanted), self._counted[path]):
                self._counted[path] = spans.without(self._counted[path], gone)
                self._rewrite(path, self._counted[path], {stamps.SUPERSEDED: gone})
                for key, held in gone.items():
                    self.coverage[key] = spans.without({key: self.coverage[key]}, gone).get(key, [])
                    count += spans.size(held)
        self.faults = {}
        return count

    def _rewrite(self, path: Path, staying: Coverage, leaving: Mapping[str, Coverage]) -> None:
        footer = part_file.footer_of(path)
        for where, rows in leaving.items():
            if spans.without(footer.coverage, rows):
                table = part_file.only(part_file.read(path, self.schema), rows)
                self._keep(where, path, part_file.encode(table, footer._replace(coverage=rows)))
            else:
                self._keep(where, path, path.read_bytes())
        # Another process may have taken rows out meanwhile.
        staying = spans.common(staying, footer.coverage)
        table = self.schema.empty_table()
        if staying:
            table = part_file.only(part_file.read(path, self.schema), staying)
        files.replace(path, part_file.encode(table, footer._replace(coverage=staying)))

    def _keep(self, where: str, path: Path, content: bytes) -> Path:
        name = Path(where, f"{path.stem}-{time.time_ns()}.parquet")
        (self.folder.parent / where).mkdir(exist_ok=True)
        files.replace(self.folder.parent / name, content)
        return self.shown.parent / name

    def _path(self, number: int) -> Path:
        return self.folder / f"part-{number:06d}.parquet"

    def _take_in(self, path: Path, verify: bool) -> None:
        try:
            footer = part_file.footer_of(path)
            left_out: dict[str, Coverage] = defaultdict(dict)
            valid: Coverage = {}
            for key, held in footer.coverage.items():
                if reason := self.stamps.fault(key, footer.made_by, footer.old_stamps):
                    left_out[reason][key] = held
                else:
                    valid[key] = held
            if verify and valid:
                table = part_file.read(path, self.schema)
                if table.num_rows != footer.rows:
                    raise DamagedPartError
                if faults := part_file.machine_faults(table):
                    self.faults[path] = faults
        except FileNotFoundError:
            return
        except DamagedPartError:
            self.damaged.append(path)
            return
        if repeated := spans.common(valid, self.coverage):
            left_out[DUPLICATE] = repeated
        if left_out:
            self.left_out[path] = dict(left_out)
        if valid and footer.schema is not None:
            self._note_columns(footer.schema)
            if any(
                field.name in footer.schema.names and footer.schema.field(field.name).type != field.type
                for field in self.schema
            ):
                self._narrow.append(path)
        self._count(path, spans.without(valid, repeated), footer.rows)

    def _note_columns(self, schema: pa.Schema) -> None:
        self.extra |= dict.fromkeys(name for name in schema.names if name not in self.schema.names)

    def _count(self, path: Path, coverage: Coverage, rows: int) -> None:
        self._counted[path] = coverage
        total = sum(map(spans.size, coverage.values()))
        for key, held in coverage.items():
            self.coverage[key] = spans.union([*self.coverage[key], *held])
            self.rows[key[0]] += rows * spans.size(held) // total
            if path not in self.holding[key[0]][-1:]:
                self.holding[key[0]].append(path)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")
