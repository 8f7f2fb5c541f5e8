"""Bringing the manifest's records of the code up to date."""

from collections.abc import Mapping
from typing import Any

from simstudy.core.spans import Coverage
from simstudy.engine.code import stamps
from simstudy.engine.code.study_code import Code
from simstudy.engine.compute.watcher import Watcher
from simstudy.engine.storage.manifest import Manifest
from simstudy.rbridge import usage

from . import cautions
from .review import Review, as_coverage, as_listed, in_words, rows_of


def observations(
    watcher: Watcher, code: Code, found: cautions.Cautions | None, review: Review
) -> dict[str, stamps.Record]:
    """What running the study here showed, as entries for each unit's record."""
    seen: dict[str, stamps.Record] = {}
    unrepeatable = review.found.unrepeatable | (found.unrepeatable if found else set())
    for unit in code.parts:
        seen[unit] = {"files": files} if (files := watcher.files(unit)) else {}
        if unit in unrepeatable or (found and not stamps.is_cell(unit)):
            seen[unit]["repeats"] = unit not in unrepeatable
            seen[unit]["cautions"] = [cautions.unrepeatable(unit)] if unit in unrepeatable else []
    generator = seen[stamps.GENERATOR]
    if found and found.same_data:
        generator["cautions"].append(found.same_data)
    if watcher.truths:
        generator["truths"] = list(watcher.truths)
    if stamps.GENERATOR not in unrepeatable:
        for (condition, replicate), sketch in watcher.sketches.items():
            if replicate < 8:
                seen[stamps.cell(condition)].setdefault("sketches", {})[str(replicate)] = list(sketch)
    return seen


def updated(
    stored: Manifest, wanted: Manifest, code: Code, review: Review, seen: Mapping[str, stamps.Record], keep: bool
) -> dict[str, stamps.Record]:
    """The ``code`` section, with a new version of each unit that has changed. With `keep`, the old rows still count."""
    records: dict[str, stamps.Record] = dict(stored.get("code", {}))
    changed = {*review.edited, *review.found.changed}
    if stamps.GENERATOR in changed:
        records = {unit: {k: v for k, v in record.items() if k != "sketches"} for unit, record in records.items()}
    for unit, parts in code.parts.items():
        record, own = records.get(unit), seen.get(unit, {})
        if record is not None and unit not in changed:
            records[unit] = _extended(record, parts, own)
            continue
        if record is None and unit in changed and not keep:
            record = {"stamps": [], "retired": ["0.1.0"]}  # which retires that release's rows
        design = _design(wanted, unit)
        records[unit] = stamps.new_record(design, parts, own, record, keep and unit in review.with_rows)
    return records


def _design(wanted: Manifest, unit: str) -> Any:
    study = wanted["study"]
    if unit == stamps.GENERATOR:
        return study["identity"]
    return None if stamps.is_cell(unit) else study["estimators"][stamps.in_words(unit)]["identity"]


def _extended(record: stamps.Record, parts: Mapping[str, str], seen: stamps.Record) -> stamps.Record:
    """An unchanged unit's record, with what this run has learnt about it."""
    known = record["parts"] if record["python"] == stamps.PYTHON else {}
    extended = seen | record | {"python": stamps.PYTHON, "parts": {**parts, **known}}
    for key in ("files", "sketches"):
        if key in seen:
            extended[key] = seen[key] | record.get(key, {})
    if seen.get("repeats") is False:
        extended |= {"repeats": False, "cautions": seen["cautions"]}
    return extended


def with_r_usage(stored: Manifest, code: Code, used: usage.Usage) -> Manifest:
    """The manifest with R's versions, and with each sourced file among the files of the units that run its R code."""
    if not used:
        return stored
    records = dict(stored["code"])
    for unit, functions in code.in_r.items():
        sources = {path: own for function in functions for path, own in used.sources.get(function.path, {}).items()}
        known = records.get(unit, {}).get("files", {})
        for path, digest in sources.items():
            if known.get(usage.shown(path), digest) != digest:
                raise usage.edited(path)
        if sources and unit in records:
            records[unit] = records[unit] | {"files": known | {usage.shown(path): own for path, own in sources.items()}}
    versions = stored["versions"] | {k: v for k, v in used.versions.items() if k not in stored["versions"]}
    return stored | {"code": records, "versions": versions}


def mixing(stored: Manifest, review: Review, coverage: Coverage, keep: bool) -> Manifest:
    """The manifest's entries on rows that other code made, and that count all the same.

    ``mixed_code`` names that code. ``unchecked`` lists the rows that are known not to come out the same today, and
    ``other_data`` those among them whose very data sets differ.
    """
    mixed = set(stored["mixed_code"])
    unchecked, other_data = (as_coverage(stored.get(key, [])) for key in ("unchecked", "other_data"))
    if keep:
        mixed.update(in_words(review.changed))
        redrawn = [unit for unit, names in review.edited.items() if stamps.STREAMS in names]
        if stamps.GENERATOR in review.found.changed:
            redrawn = [stamps.GENERATOR]
        unchecked |= rows_of([*review.changed, *redrawn], coverage)
        other_data |= rows_of(redrawn, coverage)
    elif review.changed:
        gone = rows_of(review.changed, coverage)
        unchecked, other_data = (
            {key: held for key, held in c.items() if key not in gone} for c in (unchecked, other_data)
        )
        staying = {unit for key, held in coverage.items() if held and key not in gone for unit in stamps.units_of(*key)}
        mixed &= set(in_words(staying))
    return {"mixed_code": sorted(mixed), "unchecked": as_listed(unchecked), "other_data": as_listed(other_data)}
