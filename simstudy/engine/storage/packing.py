"""Writing a folder's rows again in a few large parts, and dividing it among shards."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from simstudy.core import spans
from simstudy.core.spans import Coverage
from simstudy.core.turns import turn

from . import files, layout, manifest, part_file, swapping
from .division import Division
from .layout import MovedError, Notes
from .manifest import Manifest
from .part_file import Footer
from .parts import Parts, noticing_moves

# A packed part has about this many rows. One with half as many is not written again.
ROWS = 400_000
# A finished study is packed if it has this many parts more than its rows call for.
FEW = 16
# A shard has a folder with more parts than this packed before it reads them.
CROWD = 64
ATTEMPTS = 3
TURN = ".turn"


@dataclass
class _Bundle:
    """Rows for one part. A footer has room for one stamp of each unit."""

    made_by: dict[str, str] | None
    old_stamps: dict[str, str] = field(default_factory=dict)
    tables: list[pa.Table] = field(default_factory=list)
    coverage: Coverage = field(default_factory=lambda: defaultdict(list))
    rows: int = 0

    def suits(self, footer: Footer) -> bool:
        def agree(first: Mapping[str, str], second: Mapping[str, str]) -> bool:
            return all(first.get(unit, stamp) == stamp for unit, stamp in second.items())

        if self.made_by is None or footer.made_by is None:
            return self.made_by is footer.made_by and agree(self.old_stamps, footer.old_stamps)
        return agree(self.made_by, footer.made_by)

    def add(self, table: pa.Table, footer: Footer) -> None:
        self.tables.append(table)
        self.rows += table.num_rows
        self.old_stamps |= footer.old_stamps
        if self.made_by is not None:
            self.made_by |= footer.made_by or {}
        for key, held in footer.coverage.items():
            spans.insert(self.coverage[key], held)


def pack(pieces: Iterable[tuple[pa.Table, Footer]], folder: Path, number: int) -> int:
    """Write the rows as parts, numbered from `number`. Returns the next number."""
    bundles: list[_Bundle] = []

    def write(bundle: _Bundle) -> None:
        nonlocal number
        footer = Footer(bundle.coverage, bundle.made_by, bundle.old_stamps)
        files.replace(folder / layout.part_name(number), part_file.encode(pa.concat_tables(bundle.tables), footer))
        number += 1

    for table, footer in pieces:
        position = next((i for i, bundle in enumerate(bundles) if bundle.suits(footer)), len(bundles))
        if position == len(bundles):
            bundles.append(_Bundle(None if footer.made_by is None else {}))
        bundles[position].add(table, footer)
        if bundles[position].rows >= ROWS:
            write(bundles.pop(position))
    for bundle in bundles:
        write(bundle)
    return number


def by_cell(holding: Mapping[Path, Coverage], described: Manifest) -> list[Path]:
    """The parts in the order of their first cells, so that a reader finds a cell's rows in few of the packed ones."""
    positions = {condition: position for position, condition in enumerate(described["study"]["cells"])}
    return sorted(holding, key=lambda path: min((positions.get(c, 0) for c, _ in holding[path]), default=0))


def is_crowded(parts: Parts) -> bool:
    return len(parts.footers) > FEW + sum(footer.rows for footer in parts.footers.values()) // (ROWS // 4)


def divide(study: Path, division: Division | None, only_if_crowded: bool = False) -> None:
    """Put a division in force, or none, unless other processes are storing rows just now."""

    def is_needed() -> bool:
        try:
            listed = layout.listing(study / layout.FOLDER, is_top=True)
        except FileNotFoundError:  # It is being swapped.
            return not only_if_crowded
        if not listed.folders:
            return division is not None and (len(listed.parts) > CROWD or not only_if_crowded)
        return division is None or division != layout.division_in(study / layout.FOLDER, listed.folders)

    if is_needed():
        with turn(study / TURN):
            for _ in range(ATTEMPTS):
                if not is_needed() or repack(study, division):
                    return


def gather(study: Path, notes: Notes, division: Division) -> None:
    """Pack the parts of the shards that share `notes`, unless another process has done so."""
    with turn(study / TURN):
        if notes.folder.name in files.names_in(notes.folder.parent):
            repack(study, division)


def compact(parts: Parts, division: Division | None) -> None:
    """Pack the parts, unless another process has done so since they were scanned, or is storing rows."""
    study = parts.folder.parent
    with turn(study / TURN):
        swapping.settle(study)
        parts.catch_up()
        if is_crowded(parts) or (division is None and parts.listings[parts.top].folders):
            repack(study, division)
            parts.scan(verify=False)


def repack(study: Path, division: Division | None) -> bool:
    """Replace ``replicates/`` by a folder with the same rows in fewer parts. False if another process came between."""
    if (study / layout.FOLDER).is_symlink():
        return False
    try:
        with noticing_moves(), swapping.preparing(study) as new:
            _cancel_drafts(study / layout.FOLDER, is_top=True)
            described = manifest.read(study)
            parts = Parts(study, described).scan()
            if parts.top != parts.folder or parts.top not in parts.listings:
                return False
            _fill(new, parts, described)
            if division:
                shards = new / f"{layout.SHARDS}{swapping.new_id()}"
                shards.mkdir()
                files.replace(shards / layout.DIVISION, division.to_json().encode())
            swapping.cancel_others(new)
            parts.check_unmoved()
            swapping.swap(new)
    except MovedError:
        return False
    return True


def _cancel_drafts(folder: Path, is_top: bool) -> None:
    """A writer that began before the new folder stood did not cancel it, so its draft must go."""
    for name in files.cancel_drafts(folder):
        if layout.holds_parts(name, is_top):
            _cancel_drafts(folder / name, is_top=False)


def _fill(new: Path, parts: Parts, described: Manifest) -> None:
    """Packing judges nothing. A part with anything amiss is carried over as it is, and so is any other file."""
    top = parts.listings[parts.top]
    number = (layout.number_of(top.parts[-1]) or 0) + 1 if top.parts else 0
    whole = {path: None for path, footer in parts.footers.items() if path in parts.left_out or footer.rows >= ROWS // 2}
    joined = by_cell({path: held for path, held in parts.counted.items() if held and path not in whole}, described)
    unreadable: list[Path] = []

    def pieces() -> Iterable[tuple[pa.Table, Footer]]:
        for path in joined:
            try:
                yield parts.read(path), parts.footers[path]._replace(coverage=parts.counted[path])
            except part_file.DamagedPartError:
                unreadable.append(path)

    number = pack(pieces(), new, number)
    for offset, path in enumerate([*whole, *parts.damaged, *unreadable]):
        _link(path, new / layout.part_name(number + offset))
    for folder, listed in parts.listings.items():
        for name in (*listed.strays, *listed.others):
            if not layout.is_temporary(name):
                _carry(folder / name, new / "-".join((*folder.relative_to(parts.top).parts, name)), folder == parts.top)


def _carry(source: Path, target: Path, is_top: bool) -> None:
    if source.name[0] in "._" and not is_top:
        target = target.with_name(f"_{target.name}")  # It stays hidden from Parquet readers.
    if source.is_symlink():
        target.symlink_to(os.readlink(source))
    elif source.is_dir():
        target.mkdir()
        for name in os.listdir(source):
            _carry(source / name, target / name, is_top=True)
    else:
        _link(source, target)


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError as error:
        if not files.lacks_hard_links(error):
            raise
        files.replace(target, source.read_bytes())
