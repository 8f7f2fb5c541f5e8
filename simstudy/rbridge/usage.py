"""What a study's R code has been seen to use: the files that it sources, and the versions of R and its packages.

A function may source a file or load a package only in some replicates. So each process keeps its own record, a worker
sends it back with its rows, and the main process checks it before it stores them.
"""

import hashlib
import os
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from simstudy.core.errors import FatalError
from simstudy.core.objects.identity import file_digest

from . import process

# This begins the digest of a file's R code, which the manifest keeps beside the digests of data files' bytes.
CODE_DIGEST = "R:"
LARGE_FILE = 1_000_000


@dataclass
class Usage:
    """`sources` has, for each file of the study, the digest of each file that it has sourced, or has read while it
    was itself being run. Paths are absolute."""

    sources: dict[str, dict[str, str]] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.versions or self.sources)

    @property
    def paths(self) -> set[str]:
        return {path for sources in self.sources.values() for path in sources}

    def add(self, other: "Usage") -> None:
        """Take in what another process has seen. One file cannot have been sourced in two versions."""
        for file, sources in other.sources.items():
            own = self.sources.setdefault(file, {})
            for path, digest in sources.items():
                if own.setdefault(path, digest) != digest:
                    raise edited(path)
        self.versions = other.versions | self.versions

    def check_files(self) -> None:
        """Stop the run if a file no longer holds what R took from it."""
        for sources in self.sources.values():
            for path, digest in sources.items():
                if not is_unchanged(path, digest):
                    raise edited(path)


class _Study:
    """The study that this process's R processes serve."""

    token: str | None = None
    usage = Usage()


def seen() -> Usage:
    """What this process has seen of the current study."""
    return _Study.usage


def serve_study(token: str | None) -> None:
    """Let R serve one study, and end the processes that served another, so that nothing leaks between the two.

    With None, the next study takes over the processes that are started meanwhile, as they are when it is built.
    """
    with process.lock:
        if token is None or _Study.token not in (None, token):
            process.close()
            _Study.usage = Usage()
        _Study.token = token


def edited(path: str) -> FatalError:
    return FatalError(
        f"{shown(path)}, which the study's R code uses, has changed since this run began. What was stored is sound. "
        "Undo the edit and run the study again, or run it with on_code_change=recompute"
    )


def shown(path: str) -> str:
    """A path from the working folder, if it lies within it."""
    own, folder = Path(path), Path.cwd().resolve()
    return own.relative_to(folder).as_posix() if own.is_relative_to(folder) else path


def digest_of(lines: list[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]


def is_unchanged(path: str, digest: str) -> bool:
    """Whether a file still has this digest of its R code, or of its bytes."""
    return digest == (_code_digest(path) if digest.startswith(CODE_DIGEST) else bytes_digest(path))


def bytes_digest(path: str) -> str:
    """Empty if the file cannot be read. A large file is read again only if its size or time has changed."""
    try:
        status = os.stat(path)
    except OSError:
        return ""
    if status.st_size > LARGE_FILE:
        return _large_file_digest(os.path.abspath(path), status.st_size, status.st_mtime_ns) or ""
    return file_digest(path) or ""


@lru_cache(maxsize=256)
def _large_file_digest(path: str, _size: int, _time: int) -> str | None:
    return file_digest(path)


_code_digests = {"": CODE_DIGEST + digest_of([])}


def _code_digest(path: str) -> str:
    """The digest of a file's R code as it is now, in which comments and layout do not count."""
    content = bytes_digest(path)
    if content in _code_digests:
        return _code_digests[content]
    with process.lock:
        answer = process.any_process().ask({"task": "parse", "path": os.path.abspath(path)})
    digest = CODE_DIGEST + digest_of(answer["value"].values)
    if bytes_digest(path) == content:  # An editor may have saved the file meanwhile.
        _code_digests[content] = digest
    return digest
