"""Running a published table as it is stated, and again under its readings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from simstudy.core.errors import RunError
from simstudy.engine.config.catalogue import Catalogue
from simstudy.engine.config.loading import load
from simstudy.engine.config.options import Options
from simstudy.engine.config.overrides import quote
from simstudy.engine.config.study import Study
from simstudy.engine.storage.naming import default_name

from .execute import execute
from .results import Results

# A quick run has this share of each table's replicates. They count towards a later full run.
QUICK_SHARE, QUICK_LEAST = 1 / 20, 10


@dataclass
class Reruns:
    """The runs of one scenario. Each has its usual folder name, under `out`.

    `options` replaces some of the scenario's options, such as `jobs`.
    """

    scenario: str
    config_dir: str | Path | None
    out: Path
    seed: int | None
    quick: bool
    options: dict[str, Any]
    _done: dict[tuple[str, ...], Results] = field(default_factory=dict)

    @cached_property
    def stated(self) -> tuple[Study, Options, list[str]]:
        """What `load` gives for the scenario as it stands."""
        return self.load([])

    def load(self, overrides: Sequence[str]) -> tuple[Study, Options, list[str]]:
        """The study with these overrides, its options, and the command that would run it."""
        command = [f"scenario={self.scenario}"]
        if self.seed is not None:
            command.append(f"seed={self.seed}")
        command += overrides
        study, options = load(command, Catalogue(self.config_dir))
        if self.quick:
            fewer = min(study.replicates, max(round(study.replicates * QUICK_SHARE), QUICK_LEAST))
            study, command = replace(study, replicates=fewer), [*command, f"replicates={fewer}"]
        if self.config_dir is not None:
            command = ["--config-dir", str(self.config_dir), *command]
        return study, replace(options, out=str(self.out / default_name(study)), **self.options), command

    def run(self, overrides: tuple[str, ...] = (), estimators: Sequence[str] = ()) -> Results:
        """The run with these overrides, for at least these estimators: by default, for all of the scenario's."""
        done = self._done.get(overrides)
        if done is not None and set(estimators) <= set(done.source.estimators):
            return done
        chosen = list(overrides)
        if estimators:
            study = self.stated[0]
            # The layout's reference must run too, or the study would be refused.
            needed = [*estimators, (study.about.get("layout") or {}).get("reference")]
            entries = dict.fromkeys(entry for name, entry in entries_of(study).items() if name in needed)
            chosen.append(f"estimators=[{','.join(name if name.isidentifier() else quote(name) for name in entries)}]")
        results = execute(*(self.load(chosen) if chosen else self.stated))
        if results is None:
            raise RunError(f"{self.scenario} is not finished, as it was a dry run or went to a cluster: run this again")
        self._done[overrides] = results
        return results


def entries_of(study: Study) -> dict[str, str]:
    """Each estimator's name in the config. It differs where a grid of settings makes several estimators of one."""
    return {method.name: method.of or method.name for method in study.methods}
