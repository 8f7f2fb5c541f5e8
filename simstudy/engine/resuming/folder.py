"""Opening a results folder for a run: refusing the wrong one, judging its rows, and recording the request."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

from simstudy.core import InputError, RunError, spans
from simstudy.core.messages import tell
from simstudy.core.spans import Coverage
from simstudy.engine.code import stamps
from simstudy.engine.code.study_code import Code
from simstudy.engine.compute.rows import Segment
from simstudy.engine.config.options import Options
from simstudy.engine.config.study import Study
from simstudy.engine.storage import files, first_release, layout, manifest, naming, writing
from simstudy.engine.storage.manifest import Manifest
from simstudy.engine.storage.parts import Parts
from simstudy.engine.storage.sharing import Sharing
from simstudy.rbridge.usage import Usage

from . import records
from .recheck import Rechecked
from .review import Review, as_coverage, as_listed, in_words, rows_of


class Description(NamedTuple):
    """A study's code and manifest, as they were before any of it ran."""

    code: Code
    manifest: Manifest


class Folder:
    """A results folder as one run sees it. Nothing is written before `open`.

    `path` is absolute, and `shown` is as the user wrote it. `study` is the given one, as the folder names its cells.
    `description` is given where another process made the study.
    """

    def __init__(
        self,
        study: Study,
        options: Options,
        command: Sequence[str] | None,
        description: Description | None = None,
    ) -> None:
        self.shown = naming.folder_of(study, options)
        self.path = Path(options.working_folder, self.shown)
        self.options = options
        self.keep = options.on_code_change == "keep"
        self.stored = self._read()
        self.study = first_release.with_stored_cells(study, self.stored) if self.stored else study
        self.description = description or self._describe()
        self.code = self.description.code
        self.wanted: Manifest = self.description.manifest | {
            "requests": [manifest.request(self.study, self.code, options, command)]
        }
        self.sharing = Sharing(self.path, self.wanted["requests"][0], options.share)
        self.is_open = False
        self._r_usage = Usage()
        self._look(Rechecked())
        if self.upgrades:
            tell(f"{self.shown} was begun with other versions: {self.upgrades}")

    @property
    def records(self) -> Mapping[str, stamps.Record]:
        return dict((self.stored or {}).get("code", {}))

    @property
    def upgrades(self) -> str:
        before, now = (self.stored or self.wanted)["versions"], self.wanted["versions"]
        return ", ".join(f"{k} {before[k]} then, {now[k]} now" for k in now if before.get(k, now[k]) != now[k])

    def _describe(self) -> Description:
        code = Code.of(self.study)
        described = manifest.describe(self.study, code)
        if self.stored and first_release.began(self.stored):
            described = first_release.with_stored_names(described, self.study, self.stored)
        return Description(code, described)

    def _read(self) -> Manifest | None:
        if (self.path / manifest.FILE).exists():
            return manifest.read(self.path)
        # A folder being made gets its manifest before its first part, so the manifest is looked for once more.
        has_parts = any((self.path / layout.FOLDER).rglob("*.parquet"))
        if self.path.is_dir() and manifest.FILE in files.names_in(self.path):
            return manifest.read(self.path)
        if has_parts:
            raise InputError(f"{self.shown} holds replicates but no {manifest.FILE}: choose another out=")
        naming.check_unused(self.path, self.shown)
        return None

    def _look(self, found: Rechecked) -> None:
        """Check what is there against what is wanted, and find out what it holds."""
        differences = manifest.design_differences(self.stored, self.wanted) if self.stored else []
        if differences:
            raise InputError(
                f"{self.shown} holds a different study: {manifest.in_brief(differences)}. "
                "Choose another folder with out=."
            )
        if self.stored and not self.options.dry_run:
            self.sharing.prepare()
        self._scan(manifest.joined(self.stored, self.wanted) if self.stored else self.wanted)
        self._review()
        self.accept(found)

    def _scan(self, described: Manifest, whole: bool = False) -> None:
        unstamped = stamps.unstamped(self.stored or {"code": {}})
        share = None if whole else self.sharing.share
        self.parts = Parts(self.path, described | {"unstamped": unstamped}, self.shown, share)
        if self.stored:
            self.parts.scan(verify=True)

    def _review(self) -> None:
        self._held = {key: list(held) for key, held in self.parts.coverage.items()}
        self.review = Review.by_digests(self.stored or {}, self.code, self._held)

    def to_recheck(self) -> Coverage:
        """The stored rows that today's code should be able to reproduce."""
        unchecked = as_coverage((self.stored or {}).get("unchecked", []))
        unrepeatable = [unit for unit, record in self.records.items() if record.get("repeats") is False]
        coverage = spans.without(self.parts.coverage, unchecked)
        # Where an estimator has merged rows that nothing has vouched for, all the effort goes to those.
        doubtful = spans.common(self._uncompared(), coverage)
        names = {name for _, name in doubtful}
        coverage = {key: held for key, held in coverage.items() if key[1] not in names} | doubtful
        return spans.without(
            coverage, rows_of([unit for unit in unrepeatable if unit not in self.review.edited], coverage)
        )

    def _uncompared(self) -> Coverage:
        """Those of the manifest's ``uncompared`` rows that this study can compute again."""
        listed = as_coverage((self.stored or {}).get("uncompared", []))
        return {key: held for key, held in listed.items() if set(stamps.units_of(*key)) <= self.code.parts.keys()}

    def accept(self, found: Rechecked) -> None:
        """Act on the review, now that it has these findings too."""
        self.review.found = found
        stops = self.options.on_code_change == "stop" and not self.keep
        is_in_doubt = self.review.edited or self.review.unproven or found.changed
        if is_in_doubt and not self.parts.is_whole and not (stops and self.review.changed):
            # A shard has seen only some of the rows, and what to do about changed code depends on all of them.
            self.parts.share = None
            self.parts.scan()
            self._review()
            self.review.found = found
        if not self.review.changed:
            return
        if stops:
            raise self.review.refusal(self.shown, self.upgrades)
        if not self.keep:
            for key in rows_of(self.review.changed, self._held):
                self.parts.coverage[key] = []

    def check_pairing(self, todo: Sequence[Segment]) -> None:
        """Refuse to give an estimator other data than the folder's other estimators had in the same replicate."""
        listed = records.mixing(self.stored, self.review, self._held, self.keep)["other_data"] if self.stored else []
        redrawn = as_coverage([condition, "", held] for condition, _, held in listed)
        for segment in todo:
            key = (segment.cell.condition, "")
            if spans.common({key: [(segment.start, segment.stop)]}, redrawn):
                raise InputError(
                    f"the generator no longer draws the data sets that are stored in {self.shown}, so "
                    f"{', '.join(segment.estimators)} would not be paired with the other estimators. Undo the change "
                    "to the generator or its defaults, or choose another folder with out="
                )

    def open(self, seen: Mapping[str, stamps.Record]) -> None:
        """Create the folder or join it, and record this request and what was `seen` of each unit."""
        self.path.mkdir(parents=True, exist_ok=True)
        if self.stored is None:
            self.wanted["code"] = records.updated({}, self.wanted, self.code, self.review, seen, keep=False)
        if self.stored is not None or not manifest.create(self.path, self.wanted):
            self._join(seen)
        self.parts.stamps = stamps.Stamps(manifest.read(self.path) | {"code": self.wanted["code"]})
        writing.tidy(self.parts)
        self.is_open = True

    def _join(self, seen: Mapping[str, stamps.Record]) -> None:
        latest = manifest.read(self.path)
        # Another process may have made the folder, or added to it, while this one ran its pilot.
        if self.stored is None or any(latest.get(key) != self.stored.get(key) for key in ("study", "code")):
            found, before = self.review.found, stamps.Stamps(self.stored or {"code": {}}).current(set(self.code.parts))
            now = stamps.Stamps(latest).current(set(before))
            found.changed = {unit: words for unit, words in found.changed.items() if before.get(unit) == now.get(unit)}
            self.stored = latest
            self.wanted.pop("code", None)
            self._look(found)
        review = self.review
        self.wanted["code"] = records.updated(latest, self.wanted, self.code, review, seen, self.keep)
        described = manifest.joined(latest, self.wanted) | records.mixing(latest, review, self._held, self.keep)
        described["code"] = self.wanted["code"]
        if "uncompared" in latest and review.found.replicates:
            described["uncompared"] = as_listed(spans.without(as_coverage(latest["uncompared"]), self._uncompared()))
        if first_release.began(latest):
            described["unstamped"] = stamps.unstamped(latest)
        if stamps.GENERATOR in (*review.edited, *review.found.changed):
            described["study"] |= {key: self.wanted["study"][key] for key in ("identity", "params", "arguments")}
        if review.changed and not self.keep:
            tell(f"recomputing {', '.join(in_words(review.changed))}; the old rows move to {self.shown / 'superseded'}")
        # The old rows stop counting at this one moment, so a kill cannot leave some of them in force.
        if described != latest:
            manifest.write(self.path, described)
        if review.changed or review.unproven:
            self._scan(described, whole=True)

    def record(self) -> None:
        """Make sure that the manifest names this request; another process may have rewritten it."""
        stored = manifest.read(self.path)
        for unit, stamp in self.parts.stamps.current(set(self.code.parts)).items():
            if stamp not in stored.get("code", {}).get(unit, {"stamps": [stamp]})["stamps"]:
                raise RunError(
                    f"another process is storing {stamps.in_words(unit)} in {self.shown} with other settings or "
                    "code: give each its own out="
                )
        updated = records.with_r_usage(manifest.joined(stored, self.wanted), self.code, self._r_usage)
        if updated != stored:
            manifest.write(self.path, updated)

    def record_r_usage(self, used: Usage) -> None:
        """Add to the manifest any further files that R has sourced, and packages that it has loaded."""
        if used != self._r_usage:
            stored = manifest.read(self.path)
            updated = records.with_r_usage(stored, self.code, used)
            if updated != stored:
                manifest.write(self.path, updated)
            self._r_usage = deepcopy(used)

    def gather(self) -> None:
        """Take in the other shards' parts too, as the manifest now judges them."""
        if not self.parts.is_whole:
            self.record()
            self.sharing.gather(self.parts)
            self.parts = Parts(self.path, manifest.read(self.path), self.shown).scan(verify=True)
            writing.tidy(self.parts)
        self.parts.share = None
