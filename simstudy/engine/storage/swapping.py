"""Putting a new ``replicates/`` in the old one's place, while other processes may read and write.

The new one is built beside it, as ``.new-<id>``. A process that is about to store rows first cancels any such folder
by renaming it, so a swap succeeds only if nothing was stored since it was begun. Where the system cannot exchange
two folders in one step, the old one is ``.old-<id>`` for a moment. After a kill in that moment, readers find it
there, and the next run puts it back.
"""

import ctypes
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from . import files
from .layout import FOLDER, MADE, SHARDS

NEW, OLD, TRASH = ".new-", ".old-", ".trash-"


def new_id() -> str:
    return uuid.uuid4().hex[:12]


def place(study: Path) -> Path | None:
    """Where a results folder's parts are now; None if it has no folder for them yet."""
    for _ in range(3):  # A listing that is made during a swap can miss both names.
        if (study / FOLDER).is_dir():
            return study / FOLDER
        if old := _ids(files.names_in(study), OLD):
            return study / f"{OLD}{old[0]}"
    return None


def settle(study: Path, sparing: str = "") -> None:
    """Cancel the swaps that are being prepared, undo any that is half done, and clear away what they leave."""
    names = files.names_in(study)
    for id in dict.fromkeys([*_ids(names, NEW), *_ids(names, OLD)]):
        if id != sparing:
            _close(study, id)
    for id in _ids(names, TRASH):
        shutil.rmtree(study / f"{TRASH}{id}", ignore_errors=True)


def has_leftovers(study: Path) -> bool:
    names = files.names_in(study)
    return any(_ids(names, prefix) for prefix in (NEW, OLD, TRASH))


@contextmanager
def preparing(study: Path) -> Iterator[Path]:
    """An empty folder to fill and then `swap`. Rows that are stored from now on cancel it."""
    id = new_id()
    new = study / f"{NEW}{id}"
    new.mkdir()
    with suppress(OSError):  # FAT has no modes, and a folder that has moved is noticed later.
        shutil.copymode(study / FOLDER, new)
    try:
        yield new
    finally:
        _close(study, id)


def cancel_others(new: Path) -> None:
    settle(new.parent, sparing=new.name.removeprefix(NEW))


def swap(new: Path) -> None:
    """Raises `OSError` if the swap was cancelled, or cannot be made."""
    study, id = new.parent, new.name.removeprefix(NEW)
    with suppress(OSError):  # Not every system can flush a folder.
        descriptor = os.open(new, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    if not _exchange(new, study / FOLDER):
        (new / f"{MADE}{id}").write_bytes(b"")
        os.rename(study / FOLDER, study / f"{OLD}{id}")
        os.rename(new, study / FOLDER)


def _exchange(first: Path, second: Path) -> bool:
    """Linux's local file systems can exchange two folders in one step."""
    if sys.platform != "linux":
        return False
    call = getattr(ctypes.CDLL(None), "renameat2", None)
    working_folder, exchange = -100, 2
    return bool(call and call(working_folder, os.fsencode(first), working_folder, os.fsencode(second), exchange) == 0)


def _close(study: Path, id: str) -> None:
    """End one swap, however far it has come. Any number of processes may do so at once."""
    _discard(study / f"{NEW}{id}")
    old, made = study / f"{OLD}{id}", study / FOLDER / f"{MADE}{id}"
    if old.name not in files.names_in(study):
        return
    if made.name in files.names_in(made.parent):
        _discard(old)
        made.unlink(missing_ok=True)
        return
    with suppress(FileNotFoundError):
        try:
            os.rename(old, study / FOLDER)
        except FileNotFoundError:
            raise
        except OSError:
            # Rows have been stored in a fresh folder meanwhile. The old ones count from inside it.
            os.rename(old, study / FOLDER / f"{SHARDS}{id}")


def _discard(folder: Path) -> None:
    trash = folder.with_name(f"{TRASH}{new_id()}")
    try:
        os.rename(folder, trash)
    except OSError as error:
        if not files.is_gone(error):
            raise
    else:
        shutil.rmtree(trash, ignore_errors=True)


def _ids(names: list[str], prefix: str) -> list[str]:
    ids = [name.removeprefix(prefix) for name in names if name.startswith(prefix)]
    return [id for id in ids if len(id) == 12 and not id.strip("0123456789abcdef")]
