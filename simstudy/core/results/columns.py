"""The columns of the replicate table. The grid's axes follow `condition`, and an estimator's extra numbers come last.

A part that was stored before a column was declared reads as empty in that column.
"""

import math
from typing import NamedTuple


class Column(NamedTuple):
    """`kind` is the Arrow type. A number that estimators give has a `default`, for when they leave it out."""

    kind: str
    default: float | None = None


COLUMNS = {
    "condition": Column("string"),
    "replicate": Column("int64"),
    "estimator": Column("string"),
    "target": Column("string"),
    "truth": Column("float64"),
    "estimate": Column("float64", math.nan),
    "se": Column("float64", math.nan),
    "df": Column("float64", math.inf),
    "lower": Column("float64", math.nan),
    "upper": Column("float64", math.nan),
    "p_value": Column("float64", math.nan),
    "status": Column("string"),
    "message": Column("string"),
    "seconds": Column("float64"),
}
# The numbers that estimators give, and where each stands in `Estimates.given`.
NUMBERS = tuple(name for name, column in COLUMNS.items() if column.default is not None)
PLACE = {name: position for position, name in enumerate(NUMBERS)}
