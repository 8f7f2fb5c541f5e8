"""Keyed random streams: what a replicate draws depends on what it is, never on when or where it runs."""

import hashlib
import json
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

from simstudy.core.types import Unsigned

# Stands for a cell's setup where an estimator's name would; no name can be a list.
SETUP = ["setup"]
# A stream's first few replicates are seeded one by one. After that, seeding a block of them at once is cheaper.
SINGLY, BLOCK = 16, 1024
# The constants of NumPy's `SeedSequence`: the size of its pool, the start and the step of the multipliers with which it
# hashes words into the pool and out of it, and the weights with which it mixes two words.
_POOL = 4
_HASH_IN, _HASH_OUT = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
_KEPT, _ADDED = np.uint32(0xCA01F9DD), np.uint32(0x4973F715)

Words = NDArray[np.uint32]


def stream_key(seed: int, changed_params: dict[str, Any], estimator: str | list[str] | None = None) -> int:
    """A 128-bit key for a cell's data, or for one estimator's own draws in that cell.

    Only parameters that differ from the generator's defaults enter it. So it does not matter whether
    a value comes from `params` or `grid`, and giving a generator a new parameter keeps its streams.
    """
    spelled = json.dumps([seed, changed_params, estimator], sort_keys=True)
    return int.from_bytes(hashlib.sha256(spelled.encode()).digest()[:16], "little")


def stream(key: int, replicate: int) -> Generator:
    """The generator for one replicate of a keyed stream."""
    return Generator(PCG64(SeedSequence(words_of(key, replicate))))


def words_of(key: int, replicate: int) -> Words:
    """A key and a replicate number as five 32-bit words. The replicate is the first."""
    return np.frombuffer((key << 32 | replicate).to_bytes(20, "little"), "<u4")


class Streams:
    """Gives the same generators as `stream` does for one key, several times faster when many are asked for in turn."""

    def __init__(self, key: int) -> None:
        self.key = key
        self._singly = SINGLY
        self._first = 0
        self._states: Unsigned = np.empty((0, 4), np.uint64)

    def of(self, replicate: int) -> Generator:
        if self._singly:
            self._singly -= 1
            return stream(self.key, replicate)
        if not 0 <= replicate - self._first < len(self._states):
            self._first, self._states = replicate, _states_from(self.key, replicate)
        seed: Any = _HashedSeed(self.key, replicate, self._states[replicate - self._first])
        return Generator(PCG64(seed))


class _HashedSeed(ISpawnableSeedSequence):
    """Stands for a replicate's `SeedSequence`, whose `state` for PCG64 is known. The real one is made only for code
    that asks for more, as `Generator.spawn` and pickling do."""

    def __init__(self, key: int, replicate: int, state: Unsigned) -> None:
        self._key, self._replicate, self._state = key, replicate, state

    @cached_property
    def _real(self) -> SeedSequence:
        return SeedSequence(words_of(self._key, self._replicate))

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if n_words == len(self._state) and dtype is np.uint64:
            return self._state.copy()
        return self._real.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._real.spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def __reduce__(self) -> Any:
        return self._real.__reduce__()


def _states_from(key: int, first: int) -> Unsigned:
    """``SeedSequence(words).generate_state(4, np.uint64)`` for a block of replicates, with a row for each.

    This is NumPy's algorithm, which NumPy promises never to change, applied to arrays.
    """
    words = np.repeat(words_of(key, 0)[:, None], BLOCK, axis=1)
    words[0] = np.arange(first, first + BLOCK)
    hash_in = _Hash(*_HASH_IN)
    pool = [hash_in(word) for word in words[:_POOL]]
    for source in range(len(words)):
        for target in range(_POOL):
            if target != source:
                added = hash_in(pool[source] if source < _POOL else words[source])
                pool[target] = _folded(_KEPT * pool[target] - _ADDED * added)
    hash_out = _Hash(*_HASH_OUT)
    halves = np.column_stack([hash_out(word) for word in [*pool, *pool]])
    return halves.astype("<u4").view("<u8").astype(np.uint64)


class _Hash:
    """Hashes words with a multiplier that moves on at each call."""

    def __init__(self, multiplier: int, step: int) -> None:
        self.multiplier, self.step = multiplier, step

    def __call__(self, words: Words) -> Words:
        words = words ^ np.uint32(self.multiplier)
        self.multiplier = self.multiplier * self.step % 2**32
        return _folded(words * np.uint32(self.multiplier))


def _folded(words: Words) -> Words:
    return words ^ (words >> np.uint32(16))
