"""Writing a file so that a reader, or a crash, sees all of it or none of it."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

# Parquet readers pass over names that start with a dot.
TEMPORARY = ".writing-"


def replace(path: Path, content: bytes) -> None:
    """Create or replace a file."""
    with draft(path.parent, content) as written:
        os.replace(written, path)


def create(path: Path, content: bytes) -> bool:
    """Create a file unless it exists; of several processes that try at once, exactly one succeeds."""
    with draft(path.parent, content) as written:
        return claim(written, path)


def claim(written: Path, path: Path) -> bool:
    """Give a draft a name, unless that is taken. A hard link is atomic on network file systems too."""
    try:
        os.link(written, path)
    except FileExistsError:
        return False
    except OSError as error:
        if not lacks_hard_links(error):
            raise
        if path.exists():
            return False
        os.replace(written, path)
    return True


def lacks_hard_links(error: OSError) -> bool:
    """Whether a link failed because the drive has none, as with FAT and some cloud mounts."""
    return error.errno in (errno.EPERM, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL)


def is_gone(error: OSError) -> bool:
    """Whether a file or folder was not there. NFS has its own word for one that another machine removed."""
    return error.errno in (errno.ENOENT, errno.ESTALE)


def names_in(folder: Path) -> list[str]:
    """What a folder holds; nothing if it is not there. Unlike a look-up, a listing is not answered from NFS's cache."""
    try:
        return os.listdir(folder)
    except OSError as error:
        if not is_gone(error):
            raise
        return []


@contextmanager
def draft(folder: Path, content: bytes) -> Iterator[Path]:
    """A hidden file whose content is safely on the disk."""
    path = folder / f"{TEMPORARY}{uuid.uuid4().hex}"
    try:
        with path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield path
    finally:
        path.unlink(missing_ok=True)


def cancel_drafts(folder: Path, own: Path | None = None) -> list[str]:
    """Remove other processes' drafts. Each is then either in place already, or never will be.

    Returns the names that the folder held.
    """
    names = names_in(folder)
    for name in names:
        if name.startswith(TEMPORARY) and folder / name != own:
            # Windows cannot remove a draft that is still being written. Its writer will then remove ours.
            with suppress(PermissionError) if os.name == "nt" else nullcontext():
                (folder / name).unlink(missing_ok=True)
    return names
