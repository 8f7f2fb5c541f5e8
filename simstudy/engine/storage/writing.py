"""Changing the parts, as any number of processes may do at once, without a lock.

A row goes to the folder of the shard that it belongs to, so only that folder can hold it already. The writer puts a
draft there, removes every other draft, and looks at the folder again. If nothing has changed, the draft becomes the
next part, or takes the place of the last one, whose rows it includes. Of two writers that overlap, one therefore
finds its draft gone or the folder changed, and tries again.
"""

import hashlib
import os
import random
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa

from simstudy.core import spans
from simstudy.core.errors import RunError
from simstudy.core.messages import tell
from simstudy.core.spans import Coverage, Span
from simstudy.engine.code import stamps

from . import files, layout, part_file, swapping
from .division import NO_SHARD
from .layout import MovedError
from .part_file import DamagedPartError, Footer
from .parts import DUPLICATE, WHY, Parts, noticing_moves

# A part takes further rows while it stays within this many. Beyond that, writing it again would slow a run down.
# Windows cannot replace a file that someone is reading.
GROWS_TO = 0 if os.name == "nt" else 20_000
ATTEMPTS = 500
# Not the global generator, which a study may be drawing from.
_chance = random.SystemRandom()


def add(parts: Parts, table: pa.Table, coverage: Coverage) -> None:
    """Store those of the rows that no part holds yet."""
    for _ in _attempts(parts):
        with _following_moves(parts):
            fresh = spans.without(coverage, parts.coverage)
            pieces = parts.division.split(fresh) if parts.division else {NO_SHARD: fresh}
            stored = [
                _append(parts, parts.folder_of(shard), table if rows == coverage else part_file.only(table, rows), rows)
                for shard, rows in pieces.items()
                if rows
            ]
            if all(stored):
                return


def _append(parts: Parts, folder: Path, table: pa.Table, coverage: Coverage) -> bool:
    names = parts.listings[folder].parts if folder in parts.listings else []
    if not names and folder != parts.top:
        folder.mkdir(exist_ok=True)
    last = folder / names[-1] if names else None
    estimators = {name for _, name in coverage}
    if last and _can_grow(parts, last, table.num_rows):
        path, held = last, parts.counted[last]
        earlier = part_file.with_plain_texts(parts.read(last))
        table = pa.concat_tables([earlier, table], promote_options="default")
        coverage = {key: spans.union([*held.get(key, []), *coverage.get(key, [])]) for key in held | coverage}
    else:
        path = folder / layout.part_name((layout.number_of(last.name) or 0) + 1 if last else 0)
    content = part_file.encode(table, Footer(coverage, _stamps_for(parts, coverage)))
    with files.draft(folder, content) as draft:
        _make_way(parts, draft)
        if parts.refresh(folder) or not _put(draft, path, replacing=path == last):
            return False
    parts.count(path, part_file.footer_in(content))
    if path != last:
        parts.listings[folder].parts.append(path.name)
    if parts.notes and folder != parts.top:
        for name in estimators - parts.sampled:
            parts.notes.set_first_part(name, path)
            parts.sampled.add(name)
    return True


def _can_grow(parts: Parts, path: Path, rows: int) -> bool:
    """What an earlier run stored is left as it is, and so is a part with anything amiss."""
    if not parts.is_new(path) or path not in parts.footers or path in parts.left_out or path in parts.narrow:
        return False
    footer = parts.footers[path]
    return footer.rows + rows <= GROWS_TO and footer.made_by == _stamps_for(parts, parts.counted[path])


def _stamps_for(parts: Parts, coverage: Coverage) -> dict[str, str]:
    return parts.stamps.current({unit for key in coverage for unit in stamps.units_of(*key)})


def _make_way(parts: Parts, draft: Path) -> None:
    """From here on, no other change to the draft's folder can be made without removing the draft."""
    swapping.settle(parts.folder.parent)
    files.cancel_drafts(draft.parent, own=draft)


def _put(draft: Path, path: Path, replacing: bool) -> bool:
    try:
        if not replacing:
            return files.claim(draft, path)
        os.replace(draft, path)
    except OSError as error:
        if not files.is_gone(error):
            raise
        return False
    return True


def _attempts(parts: Parts) -> Iterator[int]:
    for attempt in range(ATTEMPTS):
        yield attempt
        time.sleep(_chance.uniform(0, min(0.002 * attempt**2, 1)))
    raise RunError(f"other processes keep changing {parts.shown}, so nothing can be stored there")


@contextmanager
def _following_moves(parts: Parts) -> Iterator[None]:
    """If the parts have moved, end the block and find them again."""
    if parts.top != parts.folder or parts.top not in parts.listings:
        _find_again(parts)
    try:
        with noticing_moves():
            yield
    except MovedError:
        _find_again(parts)


def _find_again(parts: Parts) -> None:
    """See that ``replicates/`` stands, and scan it."""
    study = parts.folder.parent
    if swapping.place(study) is None:
        parts.folder.mkdir(exist_ok=True)
    elif not parts.folder.is_dir():
        swapping.settle(study)
    parts.scan()


def tidy(parts: Parts) -> None:
    """Leave only the rows that count, so that any Parquet reader gets them. Nothing else is deleted but
    duplicates; the rest moves to a folder named for what is wrong with it."""
    for _ in _attempts(parts):
        with _following_moves(parts):
            if not (parts.damaged or parts.strays or parts.left_out or parts.narrow):
                return
            _tidy(parts)
            parts.scan()


def _tidy(parts: Parts) -> None:
    for path in parts.damaged:
        content = path.read_bytes()
        with suppress(DamagedPartError), part_file.opened(path, content) as part:
            part.footer()
            part.table(parts.schema)
            continue  # Another process has seen to it.
        kept = _keep(parts, "damaged", path, content)
        # An empty part holds its number, so no writer takes it.
        _replace(parts, path, content, part_file.encode(parts.schema.empty_table(), Footer({}, {})))
        tell(f"{parts.name_of(path)} is damaged: its replicates will be recomputed, and it is kept as {kept}")
    for path in parts.strays:
        kept = _keep(parts, stamps.FOREIGN, path, path.read_bytes())
        path.unlink(missing_ok=True)
        tell(f"{parts.name_of(path)} is not named as a part: it is left out, and has moved to {kept}")
    for path, reasons in parts.left_out.items():
        _take_out(parts, path, reasons)
        for reason in reasons.keys() - {stamps.SUPERSEDED}:
            place = "count once" if reason == DUPLICATE else f"have moved to {parts.shown.parent / reason}"
            tell(f"{parts.name_of(path)} {WHY[reason]}: those rows {place}")
    for path in set(parts.narrow) - parts.left_out.keys():
        _take_out(parts, path, {})


def withdraw_faults(parts: Parts, ranges: Mapping[str, Span], estimators: Sequence[str]) -> int:
    """Move the given fits out if the machine failed them, so that they are missing again. Returns how many."""
    count = 0
    for _ in _attempts(parts):
        with _following_moves(parts):
            before = count
            for path, faults in parts.faults.items():
                wanted = {key: [ranges[key[0]]] for key in faults if key[0] in ranges and key[1] in estimators}
                if gone := spans.common(spans.common(faults, wanted), parts.counted[path]):
                    _take_out(parts, path, {stamps.SUPERSEDED: gone})
                    count += spans.fits(gone)
            if count > before:
                parts.scan()
            break
    return count


def _take_out(parts: Parts, path: Path, leaving: Mapping[str, Coverage]) -> None:
    """Write a part again without some rows, which are kept in the folder that is named for the reason."""
    before = path.read_bytes()
    with part_file.opened(path, before) as part:
        footer = part.footer()
        if footer.mark != parts.footers[path].mark:
            raise MovedError(f"{parts.name_of(path)} has changed")
        staying = footer.coverage
        for rows in leaving.values():
            staying = spans.without(staying, rows)
        # The part of another study may have other columns, so it is read only if it must be divided.
        table = part.table(parts.schema) if staying or len(leaving) > 1 else parts.schema.empty_table()
    for where, rows in leaving.items():
        if where != DUPLICATE and spans.without(footer.coverage, rows):
            _keep(parts, where, path, part_file.encode(part_file.only(table, rows), footer._replace(coverage=rows)))
        elif where != DUPLICATE:
            _keep(parts, where, path, before)
    table = part_file.only(table, staying) if staying else parts.schema.empty_table()
    _replace(parts, path, before, part_file.encode(table, footer._replace(coverage=staying)))


def _replace(parts: Parts, path: Path, before: bytes, content: bytes) -> None:
    with files.draft(path.parent, content) as draft:
        _make_way(parts, draft)
        if path.read_bytes() != before or not _put(draft, path, replacing=True):
            raise MovedError(f"{parts.name_of(path)} has changed")


def _keep(parts: Parts, where: str, path: Path, content: bytes) -> Path:
    """The name follows from the content, so rows that are set aside twice are kept once."""
    name = Path(where, f"{path.stem}-{hashlib.sha256(content).hexdigest()[:12]}.parquet")
    (parts.folder.parent / where).mkdir(exist_ok=True)
    files.replace(parts.folder.parent / name, content)
    return parts.shown.parent / name
