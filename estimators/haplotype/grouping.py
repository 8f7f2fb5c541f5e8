"""Finding equal rows, so that each is computed once."""

import numpy as np

from simstudy.core.types import Floats, Ints


def distinct(table: Floats | Ints) -> tuple[Ints, Ints]:
    """One row's number for each distinct row, in sorted order; and which of those each row equals."""
    order = np.lexsort(table.T[::-1])
    ordered, new = table[order], np.ones(len(table), dtype=bool)
    new[1:] = (ordered[1:] != ordered[:-1]).any(1)
    index = np.empty(len(table), dtype=np.int64)
    index[order] = new.cumsum() - 1
    return order[new], index


def runs(first: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """The ranges of the given starts and lengths, end to end: which range each element is in, and its value."""
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return owner, np.arange(len(owner)) + (first - lengths.cumsum() + lengths)[owner]
