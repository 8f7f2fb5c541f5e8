"""NumPy's and Python's global random numbers, which many libraries draw from unasked."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .seeds import words_of

# Both generators are Mersenne Twisters, and would give the same numbers from the same seed.
_NUMPY, _PYTHON = 1, 2


def seed(key: int, replicate: int) -> None:
    """Seed both from a replicate of a keyed stream."""
    np.random.seed(np.append(words_of(key, replicate), np.uint32(_NUMPY)))  # noqa: NPY002
    random.seed(_PYTHON << 160 | key << 32 | replicate)


@contextmanager
def borrowed() -> Iterator[Callable[[], bool]]:
    """Yields a function that says whether either has been used since. The caller's states are put back at the end."""
    callers = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
    # From fresh states, even code that seeds them itself leaves a trace.
    np.random.seed()  # noqa: NPY002
    random.seed()
    start = _states()
    try:
        yield lambda: _states() != start
    finally:
        np.random.set_state(callers[0])  # noqa: NPY002
        random.setstate(callers[1])


def _states() -> tuple[Any, ...]:
    state: Any = np.random.get_state(legacy=False)  # noqa: NPY002
    inner = [value.tobytes() if isinstance(value, np.ndarray) else value for value in state["state"].values()]
    return inner, state["has_gauss"], random.getstate()
