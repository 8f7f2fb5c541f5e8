"""The names in ``replicates/``.

    part-000000.parquet ...     the rows of unsharded runs, and all the rows of a finished study
    shards-<id>/                only while the study is divided among shards
        _division.json          which replicates belong to which shard
        7/part-000000.parquet   the rows that belong to shard 7, whoever computed them
        _done-<request>/7       an empty file: shard 7 has all that a request asks of it
        _first/<estimator>      the path of a part that holds some of an estimator's rows

A name is never used again for other rows, so a reader that is overtaken finds a file missing, and not a wrong one.
"""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from simstudy.core.errors import RunError
from simstudy.engine.code.stamps import digest

from . import files
from .division import Division

FOLDER, SHARDS = "replicates", "shards-"
DIVISION, FIRST, DONE, MADE = "_division.json", "_first", "_done-", ".made-"


class MovedError(RunError):
    """Another process has changed or repacked the parts since they were scanned."""


class Listing(NamedTuple):
    """One folder's parts in order, its other Parquet files, its folders of parts, and whatever else it has."""

    parts: list[str]
    strays: list[str]
    folders: list[str]
    others: list[str]


def part_name(number: int) -> str:
    return f"part-{number:06d}.parquet"


def number_of(name: str) -> int | None:
    """A part's number; None for any other name."""
    match = re.fullmatch(r"part-(\d+)\.parquet", name)
    return int(match[1]) if match and part_name(int(match[1])) == name else None


def holds_parts(name: str, is_top: bool) -> bool:
    """Whether a name is that of a division's folder, or of a shard's within it."""
    return bool(re.fullmatch(rf"{SHARDS}[0-9a-f]{{12}}", name)) or (name.isdecimal() and not is_top)


def is_temporary(name: str) -> bool:
    """Whether a file is a draft or a note of simstudy's, or what NFS keeps of a removed file that is still open."""
    return name in (DIVISION, FIRST) or name.startswith((files.TEMPORARY, DONE, MADE, ".nfs"))


def listing(folder: Path, is_top: bool) -> Listing:
    names = os.listdir(folder)
    numbers = sorted(number for name in names if (number := number_of(name)) is not None)
    if numbers and numbers[-1] - numbers[0] >= len(numbers):
        # A listing can miss a part that is added while it is made, and still show the next one.
        numbers = sorted({*numbers, *(n for n in map(number_of, os.listdir(folder)) if n and n < numbers[-1])})
    found = Listing(list(map(part_name, numbers)), [], [], [])
    for name in sorted(set(names).difference(found.parts), key=lambda name: (len(name), name)):
        if name.endswith(".parquet") and name[0] not in "._":
            found.strays.append(name)
        elif holds_parts(name, is_top):
            found.folders.append(name)
        else:
            found.others.append(name)
    return found


def division_in(top: Path, folders: list[str]) -> Division | None:
    """The division in force. Where copying has brought several together, none is."""
    if len(folders) != 1:
        return None
    try:
        return Division.from_json((top / folders[0] / DIVISION).read_bytes())
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


class Notes:
    """What shards leave for each other in their folder, so that none has to read the others' parts.

    Notes are hints. One that is lost, as when the folder is repacked, changes no row.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def done(self, request: str) -> set[int]:
        return {int(name) for name in files.names_in(self.folder / f"{DONE}{request}") if name.isdecimal()}

    def set_done(self, request: str, index: int, is_done: bool) -> None:
        path = self.folder / f"{DONE}{request}" / str(index)
        with suppress(OSError):
            if is_done:
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(b"")
            else:
                path.unlink()

    def first_part(self, estimator: str) -> tuple[Path, int] | None:
        """The folder and number of a part with rows of the estimator, if a shard has stored any."""
        try:
            index, number = map(int, (self.folder / FIRST / digest(estimator)).read_bytes().split())
        except (OSError, ValueError):
            return None
        return self.folder / str(index), number

    def set_first_part(self, estimator: str, part: Path) -> None:
        with suppress(OSError):
            (self.folder / FIRST).mkdir(exist_ok=True)
            place = f"{part.parent.name} {number_of(part.name)}"
            files.replace(self.folder / FIRST / digest(estimator), place.encode())
