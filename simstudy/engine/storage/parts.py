"""The parts in ``replicates/``, and the rows in them that count.

Each part's footer lists the replicates that it holds. Writers never store a row twice, but parts that are copied in
may break that rule, so a reader applies it too.
"""

import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from simstudy.core import spans
from simstudy.core.errors import RunError
from simstudy.core.messages import first_few
from simstudy.core.spans import Coverage
from simstudy.engine.code import stamps

from . import files, layout, part_file, swapping
from .division import NO_SHARD, Division
from .layout import Listing, MovedError, Notes
from .part_file import DamagedPartError, Footer

ATTEMPTS = 50
# For each estimator, a shard takes in this many of another shard's parts, to check its own code against them.
SAMPLE = 2
# Opening a part costs more than a few rows do. So small parts are kept once they are read, up to this many rows in all.
SMALL, KEPT = 5_000, 500_000
# Beside `stamps.SUPERSEDED` and `stamps.FOREIGN`, why rows may not count.
DUPLICATE = "duplicates"
WHY = {
    stamps.FOREIGN: "was made by another seed, design or code",
    stamps.SUPERSEDED: "was made by an earlier version of the code",
    DUPLICATE: "repeats rows of another part",
}
UNCOMPARED = (
    "Some rows of {} were merged from another version of simstudy, Python or a library, so their code could not be "
    "compared with that of the others. Run the study once on this folder to check them."
)


class Share(NamedTuple):
    """What one shard is to compute."""

    division: Division
    shard: int
    estimators: Collection[str]


class Parts:
    """The parts of one results folder, and the rows in them that count.

    Given a `share` of the division that is in force, it takes in only the parts that can hold that share's rows, and a
    sample of the others. `is_whole` is then false.

    Attributes
    ----------
    coverage
        The replicates that count, for each (condition, estimator).
    counted, footers
        The same for each sound part, and its footer without the list of replicates.
    holding, rows
        For each condition, the parts that hold its rows, and about how many those are.
    left_out
        For each part with rows that do not count, those rows under the reason.
    damaged, strays, narrow
        Parts that cannot be read, Parquet files that are not named as parts, and parts with an axis's earlier type.
    extra
        The names of the estimators' extra numbers.
    faults
        The fits that the machine failed, in each part that was read whole.
    uncompared
        The estimators with merged rows whose code could not be compared.
    listings
        What each folder held when it was last listed.
    sampled
        The estimators for which a note leads every shard to another's rows.
    """

    def __init__(
        self, folder: Path, manifest: Mapping[str, Any], shown: Path | None = None, share: Share | None = None
    ) -> None:
        self.folder = folder.absolute() / layout.FOLDER
        self.shown, self.share = (shown or folder) / layout.FOLDER, share
        self.schema, self.stamps = part_file.schema_for(manifest["study"]["axes"]), stamps.Stamps(manifest)
        self.coverage: Coverage = defaultdict(list)
        self.uncompared = list(dict.fromkeys(name for _, name, _ in manifest.get("uncompared", [])))
        self._verify = False
        self._forget()

    def _forget(self) -> None:
        self.coverage.clear()
        self.top = self.folder
        self.division: Division | None = None
        self.is_whole = True
        self.counted: dict[Path, Coverage] = {}
        self.footers: dict[Path, Footer] = {}
        self.holding: dict[str, dict[Path, None]] = defaultdict(dict)
        self.rows: dict[str, int] = defaultdict(int)
        self.left_out: dict[Path, dict[str, Coverage]] = {}
        self.damaged: list[Path] = []
        self.strays: list[Path] = []
        self.narrow: list[Path] = []
        self.faults: dict[Path, Coverage] = {}
        self.extra: dict[str, None] = {}
        self.listings: dict[Path, Listing] = {}
        self.sampled: set[str] = set()
        self._scanned: set[Path] = set()
        self._kept: dict[Path, pa.Table] = {}
        self._room = KEPT

    @property
    def notes(self) -> Notes | None:
        """None unless the folder is divided among shards."""
        return Notes(self.top / self.listings[self.top].folders[0]) if self.division else None

    def folder_of(self, shard: int) -> Path:
        """Where the rows that belong to a shard go."""
        return self.notes.folder / str(shard) if self.notes and shard != NO_SHARD else self.top

    def name_of(self, path: Path) -> Path:
        """A part's path as the user would write it."""
        return self.shown / path.relative_to(self.top)

    def is_new(self, path: Path) -> bool:
        """Whether a part was made since the scan."""
        return path not in self._scanned

    def scan(self, verify: bool | None = None) -> "Parts":
        """Take in the parts that stand; with `verify`, read each whole against its checksums."""
        self._verify = self._verify if verify is None else verify
        for attempt in range(ATTEMPTS):
            self._forget()
            with suppress(MovedError), noticing_moves():
                self._scan()
                return self
            time.sleep(0.002 * attempt)
        raise RunError(f"a file in {self.shown} is listed but cannot be opened, as with a broken link: remove it")

    def _scan(self) -> None:
        if (top := swapping.place(self.folder.parent)) is None:
            return
        self.top = top
        self._refresh(top, self._verify)
        self.division = layout.division_in(top, self.listings[top].folders)
        self.is_whole = self.share is None or self.share.division != self.division
        for folder in self._shards_folders():
            self._refresh(folder, self._verify)
        if not self.is_whole:
            self._sample()
        self.check_unmoved()
        self._scanned = {folder / name for folder, listed in self.listings.items() for name in listed.parts}

    def _shards_folders(self, parent: Path | None = None) -> Iterator[Path]:
        """The folders in view below the top. The caller lists each before it asks for the next."""
        if self.share and not self.is_whole:
            yield self.folder_of(self.share.shard)
            return
        parent = parent or self.top
        for name in self.listings[parent].folders:
            yield parent / name
            yield from self._shards_folders(parent / name)

    def _sample(self) -> None:
        assert self.share
        assert self.notes
        for name in self.share.estimators:
            if (first := self.notes.first_part(name)) is None:
                continue
            paths = [first[0] / layout.part_name(first[1] + step) for step in range(SAMPLE)]
            for path in paths:
                if path not in self.counted and path not in self.damaged:
                    with suppress(FileNotFoundError):
                        self._take_in(path, self._verify)
            self.sampled.update(key[1] for key in self.counted.get(paths[0], ()) if key[1] == name)

    def catch_up(self) -> None:
        """Take in what other processes have added."""
        if self.top in self.listings:
            with suppress(MovedError), noticing_moves():
                self.refresh(self.top)
                for folder in self._shards_folders():
                    self.refresh(folder)
                return
        self.scan()

    def refresh(self, folder: Path) -> bool:
        """Take in what has been added to one folder, and say whether anything has."""
        changed = self._refresh(folder, verify=False)
        for path in changed:
            for reason, rows in self.left_out.get(path, {}).items():
                if reason != DUPLICATE:
                    raise RunError(
                        f"another process is storing {next(iter(rows))[1]} in {self.shown.parent} with other "
                        "settings or code: give each its own out="
                    )
        return bool(changed)

    def _refresh(self, folder: Path, verify: bool) -> list[Path]:
        before = self.listings.get(folder, Listing([], [], [], []))
        try:
            listed = layout.listing(folder, is_top=folder == self.top)
        except FileNotFoundError:
            # A shard's folder is made with its first part.
            if self.is_whole or folder == self.top or before.parts or not folder.parent.is_dir():
                raise
            listed = before
        if folder in self.listings:
            self._check_unmoved(folder, listed)
        else:
            self.strays += [folder / name for name in listed.strays]
        # Only the last part can have grown.
        settled = set(before.parts[:-1])
        changed = [
            folder / name for name in listed.parts if name not in settled and self._take_in(folder / name, verify)
        ]
        self.listings[folder] = listed
        return changed

    def check_unmoved(self) -> None:
        self._check_unmoved(self.top, layout.listing(self.top, is_top=True))

    def _check_unmoved(self, folder: Path, listed: Listing) -> None:
        before = self.listings[folder]
        if not set(before.parts) <= set(listed.parts) or (folder == self.top and before.folders != listed.folders):
            raise MovedError(f"{self.shown} has been repacked")

    def read(self, path: Path, columns: Sequence[str] | None = None, schema: pa.Schema | None = None) -> pa.Table:
        """The rows of one part that count, checked against its checksums, with their texts as dictionaries.

        `schema` may give an axis a wider type than it has in this folder.
        """
        schema = self.schema if schema is None else schema
        wanted = list(columns or [*schema.names, *self.extra])
        if path in self._kept and schema is self.schema and set(wanted) <= set(self._kept[path].column_names):
            return self._kept[path].select(wanted)
        with noticing_moves(), part_file.opened(path) as part:
            if path not in self.left_out and part.mark == self.footers[path].mark:
                return part.table(schema, wanted)
            footer = part.footer()
            if (
                spans.without(self.counted[path], footer.coverage)
                or self._judged(footer)[1].keys() & self.counted[path]
            ):
                raise MovedError(f"{self.name_of(path)} has changed")
            table = part.table(schema, ["condition", "estimator", "replicate", *wanted])
        return part_file.only(table, self.counted[path]).select(wanted)

    def holding_replicate(self, condition: str, replicate: int) -> list[Path]:
        """The parts that hold any rows of one replicate."""
        return [
            path
            for path in self.holding[condition]
            if any(
                key[0] == condition and any(a <= replicate < b for a, b in held)
                for key, held in self.counted[path].items()
            )
        ]

    def remarks(self) -> list[str]:
        """A sentence for each kind of row that is left out, naming the files, and one for rows that are in doubt."""
        found: dict[str, list[str]] = defaultdict(list)
        for path, reasons in self.left_out.items():
            for reason in reasons:
                found[WHY[reason]].append(str(path.relative_to(self.top)))
        for path in self.strays:
            found["is not named as a part"].append(str(path.relative_to(self.top)))
        said = [
            f"Rows are left out of {first_few(names, 3)} in {self.shown}, which {why}." for why, names in found.items()
        ]
        return [*said, UNCOMPARED.format(first_few(self.uncompared, 3))] if self.uncompared else said

    def _judged(self, footer: Footer) -> tuple[Coverage, dict[tuple[str, str], str]]:
        """The rows whose stamps are right, and what is wrong with those of each other (condition, estimator)."""
        faults = {key: self.stamps.fault(key, footer.made_by, footer.old_stamps) for key in footer.coverage}
        wrong = {key: reason for key, reason in faults.items() if reason}
        return {key: held for key, held in footer.coverage.items() if key not in wrong}, wrong

    def _take_in(self, path: Path, verify: bool) -> bool:
        """Whether the part is new, or has changed."""
        try:
            with part_file.opened(path) as part:
                if path in self.footers and part.mark == self.footers[path].mark:
                    return False
                footer = part.footer()
                table = part.table(self.schema) if verify and self._judged(footer)[0] else None
        except DamagedPartError:
            if path in self.damaged:
                return False
            if path in self.footers:
                raise MovedError(f"{self.name_of(path)} has changed") from None
            self.damaged.append(path)
            return True
        if table is not None and (faults := part_file.machine_faults(table)):
            self.faults[path] = faults
        self.count(path, footer)
        if table is not None and path not in self.left_out and footer.rows <= min(SMALL, self._room):
            self._kept[path], self._room = table, self._room - footer.rows
        return True

    def count(self, path: Path, footer: Footer) -> None:
        """Take in a part that is new or has grown."""
        valid, wrong = self._judged(footer)
        before = self.counted.get(path, {})
        self._kept.pop(path, None)
        if spans.without(before, valid):
            raise MovedError(f"{self.name_of(path)} has changed")
        left_out: dict[str, Coverage] = defaultdict(dict)
        for key, reason in wrong.items():
            left_out[reason][key] = footer.coverage[key]
        added = spans.without(valid, before) if before else valid
        fresh = spans.without(added, self.coverage)
        if repeated := {} if fresh == added else spans.without(added, fresh):
            left_out[DUPLICATE] = repeated
        self.left_out.pop(path, None)
        if left_out:
            self.left_out[path] = dict(left_out)
        if valid and footer.schema is not None:
            kinds = dict(zip(self.schema.names, self.schema.types, strict=True))
            stored = dict(zip(footer.schema.names, footer.schema.types, strict=True))
            self.extra |= dict.fromkeys(name for name in stored if name not in kinds)
            if any(stored.get(name, kind) != kind for name, kind in kinds.items()):
                self.narrow.append(path)
        self.counted[path] = spans.without(valid, repeated) if repeated else valid
        self.footers[path] = footer._replace(coverage={}, schema=None)
        fits = spans.fits(footer.coverage)
        for key, held in fresh.items():
            spans.insert(self.coverage[key], held)
            self.rows[key[0]] += max(footer.rows * spans.size(held) // fits, 1)
            self.holding[key[0]][path] = None


@contextmanager
def noticing_moves() -> Iterator[None]:
    """Inside the block, a file that is not there is taken for one that another process has moved."""
    try:
        yield
    except OSError as error:
        if files.is_gone(error):
            raise MovedError(f"{error.filename} has been moved or removed") from error
        raise
