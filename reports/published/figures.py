"""Reading printed figures: the built-in ones, and a user's own."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from simstudy.core import InputError, checks
from simstudy.core.values import pairs_of

from ..measures.known import KnownMeasures
from ..measures.measure import Scope

FOLDER = Path(__file__).parent
COLUMNS = [
    "scenario", "condition", "estimator", "target", "measure", "printed",
    "value", "half_unit", "replicates", "status", "note",
]  # fmt: skip
# The statuses of figures that are on record as reproducible.
EXPECTED = ["reproduced", "reread"]
NUMBERS = ["value", "half_unit", "replicates"]
REQUIRED = ["estimator", "measure", "value", "replicates"]


@cache
def built_in_figures() -> pd.DataFrame:
    """Every printed figure of the five papers."""
    return pd.concat([_parse(path) for path in sorted(FOLDER.glob("*.csv"))], ignore_index=True)


@cache
def explanations() -> dict[str, str]:
    """The text behind each key in the `note` column."""
    files = sorted(FOLDER.glob("*.yaml"))
    return {key: text for path in files for key, text in yaml.safe_load(path.read_text(encoding="utf-8")).items()}


def note_of(figure: Mapping[Any, Any]) -> str:
    """The note on record for a figure. In a user's file the column holds the words, and in ours a key to them."""
    return str(explanations().get(figure["note"], figure["note"]))


def read_figures(
    path: str | Path | pd.DataFrame, posterior: bool = False, known: KnownMeasures | None = None
) -> pd.DataFrame:
    """A user's own printed figures, in the same form as ours. `posterior` says that the study has such summaries."""
    from simstudy.reader import read_table

    sheet = read_table(path, wanted=REQUIRED, names=["estimator", "target", "measure"])
    figures = pd.DataFrame(index=range(len(sheet)))
    for name in COLUMNS:
        given = name if name in REQUIRED or sheet.has(name) else None
        if name in NUMBERS:
            figures[name] = sheet.numbers(given) if given else 0.0
        else:
            figures[name] = sheet.texts(given) if given else ""
    # R writes NA for an empty cell. An estimator or a target may really be called so, and is matched as written.
    for name in ("scenario", "condition", "printed", "status", "note"):
        figures[name] = figures[name].where(figures[name] != "NA", "")
    figures["printed"] = figures["printed"].where(figures["printed"] != "", sheet.texts("value"))
    for record, row in enumerate(figures.to_dict("records")):
        try:
            measure = (known or KnownMeasures())[row["measure"]]
        except InputError as error:
            raise sheet.fault("measure", record, f"cannot be compared: {error}") from None
        if (measure.scope is Scope.POSTERIOR) != posterior and measure.scope is not Scope.WHOLE_FIT:
            needed = "performance" if posterior else "posterior"
            raise sheet.fault("measure", record, f"is not among this study's measures: it needs summaries={needed}")
        if measure.is_rate and not 0 <= row["value"] <= 1 and not pd.isna(row["value"]):
            raise sheet.fault("value", record, "is no rate from 0 to 1. Put a percentage in the column 'printed'")
        if pairs_of(row["condition"]) is None:
            raise sheet.fault("condition", record, "must be written as key=value;key=value")
        for name, least in zip(NUMBERS, (None, 0, 1), strict=True):
            checks.number(f"{sheet.name}, row {sheet.rows[record]}: {name}", row[name], at_least=least)
    return figures


def _parse(path: Path) -> pd.DataFrame:
    figures = pd.read_csv(path, dtype=str, keep_default_na=False)
    return figures.assign(**{name: pd.to_numeric(figures[name]) for name in NUMBERS})
