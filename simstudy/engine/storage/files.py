"""Writing a file so that a reader, or a crash, sees all of it or none of it."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Parquet readers pass over names that start with a dot.
TEMPORARY = ".writing-"


def replace(path: Path, content: bytes) -> None:
    """Create or replace a file."""
    with _draft(path, content) as draft:
        os.replace(draft, path)


def create(path: Path, content: bytes) -> bool:
    """Create a file unless it exists; of several processes that try at once, exactly one succeeds.

    A hard link is atomic on local and network file systems alike, and needs no lock.
    """
    with _draft(path, content) as draft:
        try:
            os.link(draft, path)
        except FileExistsError:
            return False
        except OSError as error:
            if error.errno not in (errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL):
                raise
            # No hard links here (FAT, some cloud mounts): safe for one process at a time only.
            if path.exists():
                return False
            os.replace(draft, path)
    return True


@contextmanager
def _draft(path: Path, content: bytes) -> Iterator[Path]:
    draft = path.with_name(f"{TEMPORARY}{uuid.uuid4().hex}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)
