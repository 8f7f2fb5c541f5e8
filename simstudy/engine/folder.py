"""Opening a results folder for a run: naming it, refusing the wrong one, and recording the request."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from simstudy.data import InputError
from simstudy.data.values import text

from . import manifest
from .manifest import Manifest
from .options import Options
from .parts import Parts, schema_for
from .study import Study

MAX_NAME = 100


def default_name(study: Study) -> str:
    """The scenario's name, followed by whatever was changed in its design or seed."""
    words = [study.name]
    for key, value in study.changes.items():
        if key.startswith("grid."):
            words.append(f"{'by' if value else 'without'}_{key[5:]}")
        else:
            words.append(f"{re.sub(r'^(params|estimator|variants)[.]', '', key)}_{text(value)}")
    name = "-".join(words)
    safe = re.sub(r"[^\w.-]+", "_", name)
    if safe == name and len(name.encode()) <= MAX_NAME:
        return name
    return f"{safe[: MAX_NAME // 2].rstrip('_')}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


class Folder:
    """A results folder as one run sees it. Nothing is written before `open`."""

    def __init__(
        self, study: Study, options: Options, command: Sequence[str] | None, tell: Callable[[str], None]
    ) -> None:
        self.path = Path(str(options.out or Path("results", default_name(study)))).expanduser()
        self.options, self.tell = options, tell
        self.wanted = manifest.describe(study)
        precision = {"target_mcse": options.target_mcse, "batch": options.batch} if options.target_mcse else None
        self.wanted["requests"] = [
            {
                "command": None if command is None else list(command),
                "working_folder": os.getcwd(),
                "conditions": [cell.condition for cell in study.cells],
                "estimators": [method.name for method in study.methods],
                "replicates": int(options.cap) if precision else study.replicates,
                "precision": precision,
                "time_limit": options.time_limit,
                "versions": self.wanted["versions"],
            }
        ]
        self.is_open = False
        self._look()

    def _look(self) -> None:
        """Check what is there against what is wanted, and find out what it holds."""
        self.stored: Manifest | None = None
        self.outdated: list[str] = []
        # Looked for first: a folder being made gets its manifest before its first part.
        has_parts = any((self.path / "replicates").glob("*.parquet"))
        if (self.path / manifest.FILE).exists():
            self.stored = manifest.read(self.path)
            self._check(self.stored)
        elif has_parts:
            raise InputError(f"{self.path} holds replicates but no {manifest.FILE}: choose another out=")
        else:
            _check_writable(self.path)
        study = self.wanted["study"]
        stamps = {
            name: hashlib.sha256(
                json.dumps([study["generator_code"], entry["code"], entry["identity"]], sort_keys=True).encode()
            ).hexdigest()[:16]
            for name, entry in study["estimators"].items()
        }
        schema = schema_for((self.stored or self.wanted)["study"]["axes"])
        self.parts = Parts(self.path, schema, stamps)
        if self.stored:
            self.parts.scan(verify=True)
        for key in self.parts.coverage:
            if key[1] in self.outdated:
                self.parts.coverage[key] = []

    def _check(self, stored: Manifest) -> None:
        differences = manifest.design_differences(stored, self.wanted)
        if differences:
            more = f"; and {len(differences) - 3} more" if len(differences) > 3 else ""
            raise InputError(
                f"{self.path} holds a different study: {'; '.join(differences[:3])}{more}. "
                "Choose another folder with out=."
            )
        before, now = stored["versions"], self.wanted["versions"]
        upgrades = ", ".join(f"{k} {before[k]} then, {now[k]} now" for k in now if before.get(k, now[k]) != now[k])
        generator, estimators = manifest.changed_code(stored, self.wanted)
        changed = ["the generator"] * generator + estimators
        if changed and self.options.on_code_change == "stop":
            raise InputError(
                f"the code of {', '.join(changed)} has changed since the results in {self.path} were stored"
                f"{f' ({upgrades})' if upgrades else ''}.\nSet on_code_change=recompute to redo those results, "
                "or on_code_change=keep if the change cannot affect them."
            )
        if changed and self.options.on_code_change == "keep":
            self.wanted["mixed_code"] = changed
        elif changed:
            self.outdated = list(stored["study"]["estimators"]) if generator else estimators
        if upgrades:
            self.tell(f"{self.path} was begun with other versions: {upgrades}")

    def open(self) -> None:
        """Create the folder or join it, and record this request in its manifest."""
        self.parts.folder.mkdir(parents=True, exist_ok=True)
        created = self.stored is None and manifest.create(self.path, self.wanted)
        # Another process may have made the folder, or added to it, while this one ran its pilot.
        if not created and (self.stored is None or manifest.read(self.path)["study"] != self.stored["study"]):
            self._look()
        self.parts.set_damaged_aside(self.tell)
        if self.outdated:
            self._supersede()
        self.record()
        self.is_open = True

    def _supersede(self) -> None:
        self.tell(f"recomputing {', '.join(self.outdated)}; the old rows move to {self.path / 'superseded'}")
        self.parts.supersede(self.outdated)
        stored = manifest.read(self.path)
        everything = stored["study"]["estimators"].keys() <= set(self.outdated)
        mixed = [] if everything else [name for name in stored["mixed_code"] if name not in self.outdated]
        manifest.write(self.path, manifest.joined(stored | {"mixed_code": mixed}, self.wanted))
        self._look()

    def record(self) -> None:
        """Make sure that the manifest names this request; another process may have rewritten it."""
        stored = manifest.read(self.path)
        updated = manifest.joined(stored, self.wanted)
        if updated != stored:
            manifest.write(self.path, updated)


def _check_writable(path: Path) -> None:
    existing = next(place for place in (path, *path.absolute().parents) if os.path.exists(place))
    if not existing.is_dir():
        raise InputError(f"cannot store results in {path}: {existing} is a file. Choose another out=")
    for name in ("summary.csv", "comparison.csv", "report.html"):
        if (path / name).exists() and not (path / manifest.FILE).exists():
            raise InputError(f"{path} is not a results folder, and its {name} would be lost. Choose another out=")
    if not os.access(existing, os.W_OK):
        raise InputError(f"cannot store results in {path}: {existing} is not writable. Choose another out=")
