"""Whether several folders hold one study, made by the same code; and the manifest of a folder that holds them all."""

from collections.abc import Sequence
from itertools import combinations, permutations
from pathlib import PurePath

from simstudy.core import InputError, spans
from simstudy.core.spans import Coverage
from simstudy.engine.code import stamps
from simstudy.engine.compute.sketch import are_alike
from simstudy.engine.storage import first_release, manifest, missing
from simstudy.engine.storage.manifest import Manifest
from simstudy.engine.storage.store import Store

from .review import as_coverage, as_listed

ADVICE = "Run the study in the outdated folder with on_code_change=recompute, and merge again"


def joined_manifest(stores: Sequence[Store], taken: Sequence[Coverage]) -> Manifest:
    """`taken` has the rows that each folder contributes.

    Those whose code cannot be compared with the others', for want of digests or for another version of a package, are
    listed as ``uncompared`` until a run has computed some of them again.
    """
    # The digests of the first folder that has any are the ones that later runs compare their code with.
    ordered = sorted(zip(stores, taken, strict=True), key=lambda pair: "code" not in pair[0].manifest)
    joined = leading = ordered[0][0].manifest
    for store, _ in ordered[1:]:
        joined = manifest.joined(joined, store.manifest)
    score = next(filter(None, (store.manifest["study"].get("score") for store in stores)), None)
    joined = joined | {"about": leading["about"], "study": joined["study"] | {"score": score}}
    if "code" in joined:
        joined = joined | {"code": _joined_records([store for store, _ in ordered])}
        if unstamped := _joined_unstamped(stores):
            joined["unstamped"] = unstamped
    listed = {key: [row for s in stores for row in s.manifest.get(key, [])] for key in ("unchecked", "other_data")}
    listed["uncompared"] = [row for store, rows in ordered for row in as_listed(_uncompared(store, rows, joined))]
    joined = joined | {key: as_listed(as_coverage(rows)) for key, rows in listed.items() if rows}
    joined["mixed_code"] = sorted({name for store in stores for name in store.manifest["mixed_code"]})
    _check_counted(stores, joined)
    return joined


def other_versions(joined: Manifest, own: Manifest) -> str:
    """The packages of which a folder had another version than the first. No digest covers their code."""
    usual = joined["versions"]
    others = {name: version for name, version in own["versions"].items() if version != usual.get(name, version)}
    return ", ".join(f"{name} {version}, not {usual[name]}" for name, version in others.items())


def check_one_study(stores: Sequence[Store]) -> None:
    for first, second in combinations(_unlike(stores), 2):
        places = (f"in {first.folder}", f"in {second.folder}")
        if differences := manifest.design_differences(first.manifest, second.manifest, places):
            raise InputError(
                f"{first.folder} and {second.folder} hold different studies: {manifest.in_brief(differences)}"
            )
        if differences := _code_differences(first.manifest, second.manifest):
            raise InputError(
                f"{first.folder} and {second.folder} were made by different code: {manifest.in_brief(differences)}. "
                f"{ADVICE}"
            )
    redrawn = {store: missing.by_cell(as_coverage(store.manifest.get("other_data", []))) for store in stores}
    if any(redrawn.values()):
        for first, second in permutations(stores, 2):
            _check_paired(first, second, redrawn)


def _unlike(stores: Sequence[Store]) -> list[Store]:
    """One folder for each description, since a thousand shards' folders may all have the same."""
    return list({stamps.digest([s.scenario, s.manifest["study"], s.manifest.get("code")]): s for s in stores}.values())


def _code_differences(first: Manifest, second: Manifest) -> list[str]:
    found = []
    ours, theirs = first.get("code", {}), second.get("code", {})
    for unit in ours:
        if unit in theirs and (names := _record_differences(ours[unit], theirs[unit])):
            found.append(f"{stamps.in_words(unit)} differs in {', '.join(names[:5])}")
    if not ours and not theirs:
        old, new = first["study"], second["study"]
        if old["generator_code"] != new["generator_code"]:
            found.append("the generator differs")
        names = [name for name in old["estimators"] if name in new["estimators"]]
        found += [f"{n} differs" for n in names if old["estimators"][n]["code"] != new["estimators"][n]["code"]]
    elif first_release.began(first) and first_release.began(second):
        before, after = stamps.unstamped(first), stamps.unstamped(second)
        found += [f"{name} differs" for name in before if after.get(name, before[name]) != before[name]]
    return list(dict.fromkeys(found))


def _record_differences(first: stamps.Record, second: stamps.Record) -> list[str]:
    comparable = first["parts"] if first["python"] == second["python"] else [stamps.STREAMS]
    names = [n for n in comparable if n in second["parts"] and first["parts"].get(n) != second["parts"][n]]
    # Another machine may keep a file in another place.
    ours, theirs = first.get("files", {}), second.get("files", {})
    for path, digest in ours.items():
        twins = [path] if path in theirs else [other for other in theirs if PurePath(other).name == PurePath(path).name]
        if twins and all(theirs[twin] != digest for twin in twins):
            names.append(path)
    sketches = second.get("sketches", {})
    if any(n in sketches and not are_alike(sketch, sketches[n]) for n, sketch in first.get("sketches", {}).items()):
        names.append("the data that it draws")
    # A change that no digest shows leaves only this trace: one folder has given up the other's version.
    is_outdated = any(
        a["stamps"][-1] in b["retired"] or a["stamps"][-1] in b["stamps"][:-1] for a, b in permutations([first, second])
    )
    return names or (["its version, which one of the two has replaced"] if is_outdated else [])


def _check_paired(first: Store, second: Store, redrawn: dict[Store, dict[str, list[spans.Span]]]) -> None:
    """Estimators in one replicate must have had the same data, which ``on_code_change=keep`` can undo."""
    held = missing.by_cell(second.parts.coverage)
    for condition, old in redrawn[first].items():
        key = (condition, "")
        new = spans.without({key: held.get(condition, [])}, {key: redrawn[second].get(condition, [])})
        if spans.common({key: old}, new):
            raise InputError(
                f"{first.folder} keeps replicates of an earlier generator, and {second.folder} has the same "
                "replicates with other data, so their estimators would not be paired"
            )


def _joined_records(stores: Sequence[Store]) -> dict[str, stamps.Record]:
    """Each unit's first record, under which the other folders' rows count too."""
    records: dict[str, stamps.Record] = {}
    for store in stores:
        for unit, record in store.manifest.get("code", {}).items():
            first = records.get(unit, record)
            counting = [*(stamp for stamp in record["stamps"] if stamp not in first["stamps"]), *first["stamps"]]
            retired = [
                stamp for stamp in dict.fromkeys([*first["retired"], *record["retired"]]) if stamp not in counting
            ]
            records[unit] = record | first | {"stamps": counting, "retired": retired}
            if cautions := [*first.get("cautions", []), *record.get("cautions", [])]:
                records[unit]["cautions"] = list(dict.fromkeys(cautions))
            if record.get("repeats") is False:
                records[unit]["repeats"] = False
    return records


def _joined_unstamped(stores: Sequence[Store]) -> dict[str, str | None]:
    return {name: digest for store in stores for name, digest in stamps.unstamped(store.manifest).items()}


def _uncompared(store: Store, taken: Coverage, joined: Manifest) -> Coverage:
    own, records = store.manifest.get("code", {}), joined.get("code")

    if other_versions(joined, store.manifest):
        return taken

    def is_compared(unit: str) -> bool:
        return records is None or (unit in own and own[unit]["python"] == records[unit]["python"])

    found = spans.common(as_coverage(store.manifest.get("uncompared", [])), taken)
    return found | {key: held for key, held in taken.items() if not all(map(is_compared, stamps.units_of(*key)))}


def _check_counted(stores: Sequence[Store], joined: Manifest) -> None:
    """No row that counted in its own folder may be lost to the joined manifest."""
    judge = stamps.Stamps(joined)
    for store in stores:
        for path, footer in store.parts.footers.items():
            for key in store.parts.counted[path]:
                if judge.fault(key, footer.made_by, footer.old_stamps):
                    raise InputError(
                        f"the rows of {key[1]} in {store.folder} are from an earlier version of the code than those "
                        "of the other folders, or cannot be shown not to be. Compute them again in a new folder"
                    )
