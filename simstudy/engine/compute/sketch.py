"""A data set in two numbers, which tell whether it has changed by more than its last digits."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from simstudy.core.objects.identity import Digester

# How many numbers the data hold, and a weighted sum of their signed logarithms.
Sketch = tuple[int, float]
# Of a larger array, about this many evenly spaced numbers are taken.
MAX_NUMBERS = 100_000


class _Numbers(Digester):
    """Collects the numbers in a value."""

    def __init__(self) -> None:
        super().__init__()
        self.arrays: list[Any] = []

    def visit(self, value: Any) -> bytes:
        if isinstance(value, np.ndarray | np.generic | float | int) and np.asarray(value).dtype.kind in "biuf":
            array = np.ravel(value)
            self.arrays.append(array[:: array.size // MAX_NUMBERS + 1].astype(float))
            return b""
        return super().visit(value)

    def parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, list | tuple):
            numbers = [item for item in value if isinstance(item, float)]
            return [np.array(numbers), *(item for item in value if not isinstance(item, float | str))]
        if isinstance(value, dict):
            # The keys may have come from a set, whose order differs between processes.
            return [value[key] for key in sorted(value, key=str)]
        return super().parts(value)


def sketch_of(data: Any) -> Sketch:
    collected = _Numbers()
    collected.visit(data)
    numbers = np.nan_to_num(np.concatenate([np.empty(0), *collected.arrays]), nan=math.pi)
    weights = 1 + np.sin(np.arange(len(numbers))) / 2
    return len(numbers), float(np.sum(weights * np.arcsinh(numbers)))


def are_alike(first: Sequence[float], second: Sequence[float]) -> bool:
    return first[0] == second[0] and abs(first[1] - second[1]) <= 1e-9 * first[0]
