"""Pixels as a PNG file.

matplotlib's writer tries five filters on every row. A plot is mostly flat colour, so with no filter at all the file is
as small, and takes a quarter of the time.
"""

import struct
import zlib

import matplotlib
import numpy as np
from numpy.typing import NDArray

SIGNATURE = b"\x89PNG\r\n\x1a\n"
BITS, RGBA, COMPRESSION_LEVEL = 8, 6, 3
INCH_IN_METRES = 0.0254


def encoded(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    """`pixels` has the red, green, blue and alpha of each row and column."""
    height, width, _ = pixels.shape
    # Each row starts with the number of its filter, which is 0 for none.
    rows = np.column_stack([np.zeros(height, dtype=np.uint8), pixels.reshape(height, -1)])
    per_metre = round(dpi / INCH_IN_METRES)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, BITS, RGBA, 0, 0, 0),
        b"tEXt": f"Software\0Matplotlib version {matplotlib.__version__}".encode(),
        b"pHYs": struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT": zlib.compress(rows.data, COMPRESSION_LEVEL),
        b"IEND": b"",
    }
    return SIGNATURE + b"".join(_chunk(kind, content) for kind, content in chunks.items())


def _chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))
