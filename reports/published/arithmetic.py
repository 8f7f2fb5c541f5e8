"""Checks that any printed table must pass, whatever its design. They allow for its rounding."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

from simstudy.core.values import pairs_of

NEVER_NEGATIVE = ("abs_bias", "empirical_se", "model_se", "mse", "rmse", "median_abs_error", "posterior_sd")
# In each pair the first measure cannot exceed the second.
ORDERED = (("coverage90", "coverage95"), ("hpd_lower", "hpd_upper"))
MAX_LINES = 5


class Fault(NamedTuple):
    """Printed figures that cannot all be right, by their index in the table, and why."""

    rows: list[Any]
    reason: str


class Printed(NamedTuple):
    """A printed figure, with the least and the most that it can have been before rounding."""

    row: Any
    words: str
    low: float
    high: float
    replicates: float

    @property
    def least_size(self) -> float:
        return max(self.low, -self.high, 0.0)


def arithmetic_faults(figures: pd.DataFrame) -> list[Fault]:
    """The contradictions among the figures that are printed for one cell, estimator and target."""
    groups: dict[tuple[Any, ...], dict[str, Printed]] = {}
    for row, figure in zip(figures.index, figures.to_dict("records"), strict=True):
        cell = tuple(sorted((pairs_of(figure["condition"]) or {}).items()))
        key = (figure["scenario"], cell, figure["estimator"], figure["target"])
        groups.setdefault(key, {})[figure["measure"]] = _printed(row, figure)
    return [fault for printed in groups.values() for fault in _faults(printed)]


def arithmetic_notes(figures: pd.DataFrame | None) -> list[str]:
    """Footnotes that name the printed figures which contradict each other."""
    if figures is None:
        return []
    figures, notes = figures.reset_index(drop=True), []
    faults = arithmetic_faults(figures)
    for fault in faults[:MAX_LINES]:
        place = ", ".join(filter(None, figures.iloc[fault.rows[0]][["condition", "estimator", "target"]]))
        notes.append(f"The printed figures for {place} cannot all be right. {fault.reason}")
    if len(faults) > MAX_LINES:
        notes.append(f"There are {len(faults) - MAX_LINES:,} more such contradictions: simstudy reproduce lists them.")
    return notes


def _printed(row: Any, figure: Mapping[Any, Any]) -> Printed:
    value = float(figure["value"])
    # Where a file does not give the rounding, assume the coarsest that the value's digits allow.
    last_digit = min(int(Decimal(repr(value)).normalize().as_tuple().exponent), 0)
    half_unit = (figure["half_unit"] or 0.5 * 10.0**last_digit) * (1 + 1e-9)
    return Printed(row, f"{figure['measure']} {value:g}", value - half_unit, value + half_unit, figure["replicates"])


def _faults(printed: Mapping[str, Printed]) -> Iterator[Fault]:
    negative = [printed[name] for name in NEVER_NEGATIVE if name in printed and printed[name].high < 0]
    for figure in negative:
        yield Fault([figure.row], f"The printed {figure.words} is negative.")
    if negative:
        return
    for smaller, larger in ORDERED:
        if smaller in printed and larger in printed and printed[smaller].low > printed[larger].high:
            yield _fault([printed[smaller], printed[larger]], "the first cannot exceed the second")
    if "coverage95" in printed and "noncoverage95" in printed:
        covered, missed = printed["coverage95"], printed["noncoverage95"]
        if not covered.low + missed.low <= 1 <= covered.high + missed.high:
            yield _fault([covered, missed], "these must sum to 1")
    for name, power in (("mse", 1), ("rmse", 2)):
        if name in printed:
            yield from _below_its_parts(printed[name], printed[name].high ** power, printed)


def _below_its_parts(error: Printed, most_mse: float, printed: Mapping[str, Printed]) -> Iterator[Fault]:
    """The MSE is the squared bias plus the variance, and at least half of the squared errors reach their median."""
    bias, spread = printed.get("bias") or printed.get("abs_bias"), printed.get("empirical_se")
    squared_bias = bias.least_size**2 if bias else 0.0
    # An SD's divisor is n - 1, and up to half of the replicates may have failed.
    variance = spread.least_size**2 * max(1 - 2 / spread.replicates, 0) if spread else 0.0
    if bias and squared_bias > most_mse:
        yield _fault([error, bias], "an MSE cannot be below the squared bias")
    elif spread and squared_bias + variance > most_mse:
        parts = [error, bias, spread] if bias else [error, spread]
        yield _fault(parts, "an MSE cannot be below the squared bias plus the variance")
    median = printed.get("median_abs_error")
    if median and median.least_size**2 / 2 > most_mse:
        yield _fault([error, median], "an MSE cannot be below half of the squared median absolute error")


def _fault(figures: list[Printed], rule: str) -> Fault:
    listed = " and ".join(figure.words for figure in figures)
    return Fault([figure.row for figure in figures], f"The table has {listed}, but {rule}.")
