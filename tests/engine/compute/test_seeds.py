"""Seeding a block of replicates at once gives the very generators that NumPy's own seeding does."""

import copy
import pickle

import numpy as np
import pytest

from simstudy.engine.compute.seeds import BLOCK, SINGLY, Streams, stream_key


def numpys_own(key, replicate):
    return np.random.default_rng([replicate, *(key >> shift & 0xFFFFFFFF for shift in range(0, 128, 32))])


def from_a_block(key, replicate):
    streams = Streams(key)
    return [streams.of(replicate) for _ in range(SINGLY + 1)][-1]


@pytest.mark.parametrize("key", [0, 2**128 - 1, stream_key(1, {"n": 5})])
def test_every_replicate_starts_from_numpys_state(key):
    streams = Streams(key)
    for replicate in [*range(SINGLY + BLOCK + 2), 3, 2**31, 10**8]:
        assert streams.of(replicate).bit_generator.state == numpys_own(key, replicate).bit_generator.state


@pytest.mark.parametrize(
    "use",
    [
        lambda rng: [child.random() for _ in range(2) for child in rng.spawn(2)],
        lambda rng: [rng.spawn(1)[0].random(), pickle.loads(pickle.dumps(rng)).spawn(1)[0].random()],
        lambda rng: copy.deepcopy(rng).spawn(1)[0].random(),
        lambda rng: np.random.Generator(np.random.MT19937(rng.bit_generator.seed_seq)).random(),
        lambda rng: list(rng.bit_generator.seed_seq.entropy),
    ],
    ids=["spawning", "pickling", "copying", "another generator", "entropy"],
)
def test_the_seed_sequence_serves_as_numpys_does(use):
    key = stream_key(1, {})
    assert use(from_a_block(key, 7)) == use(numpys_own(key, 7))
