"""Writing files without replacing one that simstudy did not write, or that the command has read."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from .errors import InputError

# In a folder of reports, the digest of each file that simstudy wrote there.
LEDGER = ".simstudy-files.json"
# Whether a file's content shows it to be simstudy's, where no ledger lists it.
Recogniser = Callable[[bytes], bool]


def input_file(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file that a path to a table names, and the sheet in ``book.xlsx#Sheet``."""
    path = Path(os.path.expanduser(source))
    if "#" in path.name and not os.path.exists(path):
        name, _, sheet = path.name.rpartition("#")
        return path.parent / name, sheet
    return path, None


def check_replaceable(path: Path, is_ours: Recogniser, inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Refuse to write to `path` if that would lose anything."""
    if not path.exists():
        return
    for source in inputs:
        read = input_file(source)[0]
        if os.path.exists(read) and path.samefile(read):
            raise InputError(f"{path} is one of the analysis's own files, and would be overwritten: write elsewhere")
    if not path.is_file() or not is_ours(path.read_bytes()):
        raise InputError(
            f"{path} is not as simstudy wrote it, and would be lost. Nothing was written: move or delete that file, "
            "or write elsewhere"
        )


def check_folder(
    folder: Path, names: Iterable[str], is_ours: Recogniser, inputs: Iterable[str | os.PathLike[str]] = ()
) -> None:
    """As `check_replaceable`, for some files of a folder. One that the ledger lists must be unchanged."""
    ledger, inputs = _ledger(folder), list(inputs)
    for name in names:
        known = ledger.get(name)
        check_replaceable(folder / name, is_ours if known is None else _has_digest(known), inputs)
        for parent in (folder / name).parents:
            if parent.exists() and not parent.is_dir():
                raise InputError(f"cannot write {folder / name}: {parent} is a file")


def write_folder(
    folder: Path, contents: Mapping[str, bytes], is_ours: Recogniser, inputs: Iterable[str | os.PathLike[str]] = ()
) -> None:
    """Write all of the files, under their paths from `folder`, or none."""
    check_folder(folder, contents, is_ours, inputs)
    folder.mkdir(parents=True, exist_ok=True)
    ledger = _ledger(folder)
    # Until the files are written, their old content and an empty file count too, so a kill leaves none unrecognised.
    old = {name: _digest((folder / name).read_bytes()) for name in contents if (folder / name).exists()}
    new = {name: [_digest(content)] for name, content in contents.items()}
    _record(folder, ledger | {name: [*new[name], old.get(name, ""), _digest(b"")] for name in contents})
    for name, content in contents.items():
        (folder / name).parent.mkdir(exist_ok=True)
        try:
            (folder / name).write_bytes(content)
        except OSError:
            (folder / name).unlink(missing_ok=True)
            raise
    _record(folder, ledger | new)


def _has_digest(digests: list[str]) -> Recogniser:
    return lambda content: _digest(content) in digests


def _digest(content: bytes) -> str:
    """Line endings do not count, since version control may change them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def _ledger(folder: Path) -> dict[str, list[str]]:
    try:
        return dict(json.loads((folder / LEDGER).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _record(folder: Path, ledger: Mapping[str, list[str]]) -> None:
    (folder / LEDGER).write_text(json.dumps(ledger, indent=1), encoding="utf-8")
