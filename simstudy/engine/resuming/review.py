"""Whether a folder's rows are those of today's code, and what `on_code_change` makes of the answer."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simstudy.core import InputError, spans
from simstudy.core.messages import tell
from simstudy.core.objects.identity import file_digest
from simstudy.core.spans import Coverage
from simstudy.engine.code import stamps
from simstudy.engine.code.study_code import Code
from simstudy.engine.storage.manifest import Manifest
from simstudy.rbridge import usage

from .recheck import Effort, Rechecked

USUAL = Effort(0.4, 8)
# For code with parts that no digest can see into; and, once, for rows whose code has no comparable digest.
CLOSER, THOROUGH = Effort(0.7, 1000), Effort(3.0, 100_000)
ADVICE = "Set on_code_change=recompute to redo those results, or on_code_change=keep if the change cannot affect them."


@dataclass
class Review:
    """How today's code stands to the stored rows.

    Attributes
    ----------
    edited
        The units whose digests differ, each with the names of what differs in it.
    unproven
        The units that have rows, but no digests that can be compared.
    with_rows
        The units that have rows.
    found
        What computing some replicates again showed.
    """

    edited: dict[str, list[str]] = field(default_factory=dict)
    unproven: set[str] = field(default_factory=set)
    with_rows: set[str] = field(default_factory=set)
    found: Rechecked = field(default_factory=Rechecked)

    @classmethod
    def by_digests(cls, stored: Manifest, code: Code, coverage: Coverage) -> "Review":
        review = cls(with_rows={unit for key, held in coverage.items() if held for unit in stamps.units_of(*key)})
        for unit, parts in code.parts.items():
            record = stored.get("code", {}).get(unit)
            if record is None or record["python"] != stamps.PYTHON:
                review.unproven |= {unit} & review.with_rows
            if record is not None and (names := edits(record, parts)):
                review.edited[unit] = names
        merged = {unit for key in as_coverage(stored.get("uncompared", [])) for unit in stamps.units_of(*key)}
        review.unproven |= merged & review.with_rows & code.parts.keys()
        return review

    @property
    def changed(self) -> list[str]:
        """The units whose stored rows are not those of today's code."""
        return [unit for unit in dict.fromkeys([*self.edited, *self.found.changed]) if unit in self.with_rows]

    def effort(self, code: Code) -> Effort:
        if self.unproven:
            return THOROUGH
        return CLOSER if code.unseen else USUAL

    def refusal(self, folder: Path, upgrades: str) -> InputError:
        """The error for ``on_code_change=stop``."""
        units = self.changed
        who = ", ".join(in_words(units))
        since = f"since the results in {folder} were stored" + (f" ({upgrades})" if upgrades else "")
        if names := list(dict.fromkeys(name for unit in units for name in self.edited.get(unit, ()))):
            more = f" and {len(names) - 5} more" if len(names) > 5 else ""
            return InputError(
                f"the code of {who} has changed {since}. What differs: {', '.join(names[:5])}{more}.\n{ADVICE}"
            )
        return InputError(
            f"the code of {who} has changed {since}, or something that it uses has, such as a data file or a "
            f"library: {self.found.changed[units[0]]}.\n{ADVICE}"
        )

    def say(self, code: Code, folder: Path) -> None:
        """Say where the rows were accepted on less evidence than usual."""
        count = self.found.replicates
        checked = f"{count:,} of their replicates {'was' if count == 1 else 'were'} computed again"
        if self.unproven and not self.changed:
            tell(f"the results in {folder} are from another version, whose digests cannot be compared; {checked}")
        elif code.unseen and self.with_rows:
            tell(
                f"cannot see into {', '.join(code.unseen[:3])}, so a change there is noticed only if it shows in the "
                f"stored results; {checked}"
            )


def edits(record: stamps.Record, parts: Mapping[str, str]) -> list[str]:
    """What differs from a unit's record. Code cannot come to use another variable without itself changing, so only
    the variables that both have are compared."""
    comparable = parts if record["python"] == stamps.PYTHON else {k: v for k, v in parts.items() if k == stamps.STREAMS}
    names = [name for name, digest in comparable.items() if record["parts"].get(name, digest) != digest]
    return names + [path for path, digest in record.get("files", {}).items() if _has_changed(path, digest)]


def _has_changed(path: str, digest: str) -> bool:
    """A file that is gone is no change: another machine may keep it in another place."""
    if digest.startswith(usage.CODE_DIGEST):
        return os.access(path, os.R_OK) and not usage.is_unchanged(path, digest)
    return file_digest(path) not in (None, digest)


def in_words(units: Iterable[str]) -> list[str]:
    """The units as a message names them. A cell's functions are part of the generator."""
    return list(dict.fromkeys(stamps.in_words(unit) for unit in units))


def rows_of(units: Iterable[str], coverage: Coverage) -> Coverage:
    """The replicates that any of the units had a part in."""
    chosen = set(units)
    return {key: held for key, held in coverage.items() if held and chosen.intersection(stamps.units_of(*key))}


def as_listed(coverage: Coverage) -> list[list[Any]]:
    """Replicates as the manifest lists them."""
    return [[*key, [list(span) for span in held]] for key, held in coverage.items() if held]


def as_coverage(listed: Iterable[list[Any]]) -> Coverage:
    found: Coverage = {}
    for condition, name, held in listed:
        found[condition, name] = spans.union([*found.get((condition, name), []), *held])
    return found
