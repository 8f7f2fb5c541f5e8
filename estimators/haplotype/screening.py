"""Naming the column that leaves a model without an estimate."""

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats


def check_columns(columns: Floats, names: list[str]) -> None:
    """Name a column that is constant, or that the earlier ones determine."""
    if len(columns) <= len(names) + 1:
        raise FitError(f"{len(columns)} subjects are too few for this model", "too_few")
    constant = np.ptp(columns, axis=0) <= 1e-12 * np.abs(columns).max(0)
    if constant.any():
        raise FitError(f"{names[constant.argmax()]} is the same for every subject, so it has no estimate", "singular")
    centred = columns - columns.mean(0)
    left = np.abs(np.diagonal(np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r")))
    if (left < 1e-5).any():
        j = int((left < 1e-5).argmax())
        raise FitError(f"{names[j]} is collinear with {', '.join(names[:j])}", "singular")
