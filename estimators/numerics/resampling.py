"""Refitting to resamples or draws, some of which may have no fit."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from simstudy.core import FitError

Sample = TypeVar("Sample")
Fit = TypeVar("Fit")

# Those with no fit are the extreme ones, so an SE that left out a larger share of them would be too small.
MAX_LOST = 0.05


def refit_each(fit: Callable[[Sample], Fit], samples: Iterable[Sample], count: int, what: str) -> tuple[list[Fit], str]:
    """The fits that exist, and a note of any that do not. Raises `FitError` once too many of `count` are lost."""
    fits, lost = [], 0
    for sample in samples:
        try:
            fits.append(fit(sample))
        except FitError as error:
            lost += 1
            if lost > MAX_LOST * count:
                raise FitError(f"over {MAX_LOST:.0%} of the {what} have no fit ({error})", error.status) from error
    return fits, f"the SE leaves out {lost} of {count} {what}, which have no fit" if lost else ""
