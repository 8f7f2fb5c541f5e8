"""R's .rds and .rda files."""

import bz2
import gzip
import lzma
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import pandas as pd

from simstudy.core.errors import InputError, unknown
from simstudy.core.extras import require

from . import cells, limits
from .layout import RawTable, Wanted
from .typed import from_frame

_OPENERS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# How an .rda file begins once it is unpacked, and how an .rds file does.
_WORKSPACE, _OBJECT = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"), (b"X\n\x00\x00\x00",)


def _unpacked(path: Path, start: bytes) -> IO[bytes]:
    opener = next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None)
    return opener(path) if opener else path.open("rb")


def is_r_file(path: Path, start: bytes) -> bool:
    """Whether a file whose first bytes are `start` is one of R's, which it usually compresses."""
    if start.startswith(tuple(_OPENERS)):
        try:
            with _unpacked(path, start) as file:
                start = file.read(5)
        except (OSError, EOFError, lzma.LZMAError):
            return False
    return start.startswith((*_WORKSPACE, *_OBJECT))


def read_r_file(path: Path, start: bytes, wanted: Wanted, name: str | int | None) -> RawTable:
    """The file's data frame. Of several it is the one with the given name, or the only one with the wanted columns."""
    rdata = require("rdata", "files")
    with _unpacked(path, start) as file:
        content = file.read(limits.TYPED_BYTES + 1)
    limits.check_size(path.name, len(content), limits.TYPED_BYTES, "bytes")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes such as tibble, which are read as data frames
        parsed = rdata.parser.parse_data(content, extension=".rda" if content.startswith(_WORKSPACE) else ".rds")
        found = rdata.conversion.convert(parsed, default_encoding="utf-8")
    objects = found if isinstance(found, dict) else {path.stem: found}
    frames = {str(key): frame for key, value in objects.items() if (frame := _as_frame(value)) is not None}
    if not frames:
        raise InputError(f"{path.name} holds no data frame, and no matrix with column names")
    if name is not None and str(name) not in frames:
        raise unknown("data frame", name, frames)
    keys = set(map(cells.name_key, wanted.columns))
    merits = {key: len(keys & set(map(cells.name_key, frame.columns))) for key, frame in frames.items()}
    best = [key for key in frames if merits[key] == max(merits.values())] if name is None else [str(name)]
    if len(best) > 1:
        raise InputError(f"the table could be any of {', '.join(best)}. Name one, as '{path.name}#{best[0]}'.")
    table = from_frame(frames[best[0]])
    if len(frames) > 1 and name is None:
        table.notes.append(f"{path.name}: the data frame '{best[0]}' was read.")
    return table


def _as_frame(value: Any) -> pd.DataFrame | None:
    if isinstance(value, pd.DataFrame):
        return value
    # A matrix with names comes as an xarray.
    if hasattr(value, "to_pandas") and value.ndim == 2 and value.dims[1] in value.coords:
        return pd.DataFrame(value.to_numpy(), columns=list(value.coords[value.dims[1]].to_numpy()))
    return None
