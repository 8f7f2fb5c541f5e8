"""The papers' printed figures (a CSV for each paper) and the notes that explain them (a YAML file each)."""

from functools import cache
from pathlib import Path

import pandas as pd
import yaml

from simstudy.data.errors import InputError, unknown

from ..measures import MEASURES

FOLDER = Path(__file__).parent
COLUMNS = [
    "scenario", "condition", "estimator", "target", "measure", "printed",
    "value", "half_unit", "replicates", "status", "note",
]  # fmt: skip
# The statuses of figures that are on record as reproducible.
EXPECTED = ["reproduced", "reread"]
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


def read_figures(path: str | Path) -> pd.DataFrame:
    """A user's own printed figures, in the same form as ours."""
    figures = _parse(Path(path))
    for line, row in enumerate(figures.to_dict("records"), start=2):
        if row["measure"] not in MEASURES:
            raise InputError(f"{path}, line {line}: {unknown('measure', row['measure'], MEASURES)}")
        if not (row["replicates"] >= 1 and row["half_unit"] >= 0 and abs(row["value"]) < float("inf")):
            raise InputError(f"{path}, line {line}: needs a value, replicates above 0 and a half_unit of 0 or more")
        if row["condition"] and not all("=" in pair for pair in row["condition"].split(";")):
            raise InputError(f"{path}, line {line}: write the condition as key=value;key=value")
    return figures


def _parse(path: Path) -> pd.DataFrame:
    try:
        figures = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the published figures in {path}: {error}") from None
    for column in REQUIRED:
        if column not in figures:
            raise InputError(f"{path} lacks the column '{column}'; the columns are {', '.join(COLUMNS)}")
    defaults = {"printed": figures["value"], "half_unit": "0"}
    figures = pd.DataFrame({name: figures[name] if name in figures else defaults.get(name, "") for name in COLUMNS})
    for column in ("value", "half_unit", "replicates"):
        figures[column] = pd.to_numeric(figures[column], errors="coerce")
    return figures
