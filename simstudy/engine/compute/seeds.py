"""Keyed random streams: what a replicate draws depends on what it is, never on when or where it runs."""

import hashlib
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Stands for a cell's setup where an estimator's name would; no name can be a list.
SETUP = ["setup"]


def stream_key(seed: int, changed_params: dict[str, Any], estimator: str | list[str] | None = None) -> int:
    """A 128-bit key for a cell's data, or for one estimator's own draws in that cell.

    Only parameters that differ from the generator's defaults enter it. So it does not matter whether
    a value comes from `params` or `grid`, and giving a generator a new parameter keeps its streams.
    """
    spelled = json.dumps([seed, changed_params, estimator], sort_keys=True)
    return int.from_bytes(hashlib.sha256(spelled.encode()).digest()[:16], "little")


def stream(key: int, replicate: int) -> np.random.Generator:
    """The generator for one replicate of a keyed stream."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(words_of(key, replicate))))


def words_of(key: int, replicate: int) -> NDArray[np.uint32]:
    """A key and a replicate number as five 32-bit words."""
    return np.frombuffer((key << 32 | replicate).to_bytes(20, "little"), "<u4")
