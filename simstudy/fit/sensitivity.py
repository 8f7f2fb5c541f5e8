"""Refitting with the error variances scaled up and down."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import pandas as pd

from simstudy.core import FitError, InputError, checks

from .methods import ChosenMethod, failed, run

Scales = bool | Sequence[float]
DEFAULT_SCALES = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2)


def scales_of(sensitivity: Scales | None) -> list[float]:
    if sensitivity is None or isinstance(sensitivity, bool):
        return list(DEFAULT_SCALES) if sensitivity else []
    scales = sorted(set(checks.array("sensitivity, a list of scales,", sensitivity, (None,)).tolist()))
    if not 0 < len(scales) <= 200 or scales[0] < 0:
        raise InputError(
            "sensitivity takes up to 200 multiples of the error variances, none below 0, such as 0,0.5,1,2"
        )
    return scales


def refit(
    methods: Sequence[ChosenMethod],
    scaled: Callable[[float], Any],
    scales: Sequence[float],
    targets: Collection[str],
    seed: int,
) -> pd.DataFrame:
    """Each method's rows for `targets` at each scale. `scaled` gives the data, or raises `FitError`."""
    if not methods:
        raise InputError("a sensitivity analysis needs an error variance to vary, and a method that corrects for it")
    tables = []
    for method in methods:
        for scale in scales:
            try:
                table = run(method, scaled(scale), list(targets), seed).table
            except FitError as error:
                table = failed(method, list(targets), error).table
            tables.append(table[table["target"].isin(targets)].assign(scale=float(scale)))
    return pd.concat(tables, ignore_index=True)
