"""The one answer to "what is missing?"."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from simstudy.core import spans
from simstudy.core.spans import Coverage, Span


def missing(
    ranges: Mapping[str, Span], estimators: Iterable[str], stored: Coverage, left_out: Collection[tuple[str, str]] = ()
) -> Coverage:
    """The fits that are not stored, of the given estimators in the given range of each cell."""
    names = list(estimators)
    wanted = {(condition, name): [span] for condition, span in ranges.items() for name in names}
    return spans.without({key: held for key, held in wanted.items() if key not in left_out}, stored)


def left_out_by(request: Mapping[str, Any]) -> set[tuple[str, str]]:
    """Each (condition, estimator) that one of a manifest's requests does not ask for."""
    return {(condition, name) for condition, name in request.get("left_out", ())}


def by_cell(coverage: Coverage) -> dict[str, list[Span]]:
    """For each cell, the replicates that are listed for any estimator."""
    found: dict[str, list[Span]] = {}
    for (condition, _), held in coverage.items():
        found[condition] = spans.union([*found.get(condition, []), *held])
    return found


def least_wanted(requests: Iterable[Mapping[str, Any]]) -> Coverage:
    """The fits that a manifest's requests ask for. A precision target asks for one batch at least."""
    wanted: Coverage = {}
    for request in requests:
        count = request["replicates"]
        if request["precision"]:
            count = min(request["precision"]["batch"], count)
        ranges = dict.fromkeys(request["conditions"], (0, count))
        for key, held in missing(ranges, request["estimators"], {}, left_out_by(request)).items():
            wanted[key] = spans.union([*wanted.get(key, []), *held])
    return wanted
