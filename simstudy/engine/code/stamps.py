"""Which study made a row.

A row comes from three units: the generator, a cell and an estimator. The manifest's ``code`` section has a record
for each unit, with the stamps of the versions whose rows count and of those that were retired. Each part's footer
has the stamps of the units that made it.
"""

import hashlib
import json
import platform
from collections.abc import Mapping
from typing import Any

GENERATOR = "generator"
# The part of a cell's record that stands for its parameter values, and so for its random streams.
STREAMS = "the cell's random streams"
# What can be wrong with a row's stamps. Each is also the folder to which such rows are moved.
SUPERSEDED, FOREIGN = "superseded", "foreign"
# Compiled code can be compared only within one minor version of Python.
PYTHON = ".".join(platform.python_version_tuple()[:2])

Record = dict[str, Any]


def cell(condition: str) -> str:
    return f"cell {condition}"


def estimator(name: str) -> str:
    return f"estimator {name}"


def is_cell(unit: str) -> bool:
    return unit.startswith(cell(""))


def in_words(unit: str, capital: bool = False) -> str:
    """A unit as a message names it. A cell's functions are part of the generator."""
    if unit == GENERATOR or is_cell(unit):
        return "The generator" if capital else "the generator"
    return unit.removeprefix(estimator(""))


def units_of(condition: str, name: str) -> tuple[str, str, str]:
    """The units behind one estimator's rows in one cell."""
    return GENERATOR, cell(condition), estimator(name)


def digest(value: Any) -> str:
    """A short digest of a value in JSON's types."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def new_record(design: Any, parts: Mapping[str, str], seen: Record, before: Record | None, keep: bool) -> Record:
    """The record of a unit's present version. `seen` is what running it showed, such as the files that it reads.

    The versions in the record `before` still count if `keep`, and are otherwise retired.
    """
    counting, retired = (before["stamps"], before["retired"]) if before else ([], [])
    stamp = digest([design, parts, seen.get("files", {})])
    # A change that no digest shows, as in a library, needs a new stamp too.
    while stamp in counting or stamp in retired:
        stamp = digest(stamp)
    if not keep:
        counting, retired = [], [*retired, *counting]
    return {"stamps": [*counting, stamp], "retired": retired, "python": PYTHON, "parts": dict(parts), **seen}


def unstamped(manifest: Mapping[str, Any]) -> dict[str, str | None]:
    """Release 0.1.0 stamped a part with one digest for each estimator. These are the digests that such parts of
    this folder have; None stands for any, where ``on_code_change=keep`` has mixed several."""
    if "code" in manifest or "unstamped" in manifest:
        return dict(manifest.get("unstamped", {}))
    study = manifest["study"]
    return {
        name: None if manifest["mixed_code"] else digest([study["generator_code"], entry["code"], entry["identity"]])
        for name, entry in study["estimators"].items()
    }


class Stamps:
    """Judges rows by a folder's manifest."""

    def __init__(self, manifest: Mapping[str, Any]) -> None:
        self.records: Mapping[str, Record] = manifest.get("code", {})
        self.unstamped = unstamped(manifest)

    def current(self, units: set[str]) -> dict[str, str]:
        """The stamps for new rows."""
        return {unit: self.records[unit]["stamps"][-1] for unit in sorted(units) if unit in self.records}

    def fault(self, key: tuple[str, str], made_by: Mapping[str, str] | None, old: Mapping[str, str]) -> str | None:
        """Why the rows of a (condition, estimator) do not count, if they do not.

        A part of release 0.1.0 has no `made_by`, but its `old` digests.
        """
        records = {unit: self.records[unit] for unit in units_of(*key) if unit in self.records}
        if made_by is None:
            # The manifest lacks an estimator if two processes extended it at once.
            if not self.unstamped or self.unstamped.get(key[1]) not in (None, old.get(key[1])):
                return FOREIGN
            return SUPERSEDED if any(record["retired"] for record in records.values()) else None
        if GENERATOR not in records:
            return FOREIGN
        for unit, record in records.items():
            if made_by.get(unit) not in record["stamps"]:
                return SUPERSEDED if made_by.get(unit) in record["retired"] else FOREIGN
        return None
