"""What a worker needs of a study, and its check that it has the parent's code."""

import pickle
import sys
import uuid
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from simstudy.core import RunError
from simstudy.core.objects import identity
from simstudy.engine.code.fingerprint import CodeReader, Fingerprint
from simstudy.engine.code.study_code import Code, Imports
from simstudy.engine.config.grid import Cell
from simstudy.engine.config.methods import Method
from simstudy.engine.config.study import Study
from simstudy.rbridge import usage

from .replicate import Replicates
from .rows import Rows

# The imports that this process was last found to have, with their digests at that time.
_verified: list[tuple[Imports, dict[Hashable, str]]] = []
# The tokens of the imports that were described in this very process.
_own: set[str] = set()


@dataclass(frozen=True)
class Recipe:
    """With `isolate`, each fit runs in a process that can be killed. A worker must be able to reproduce the `example`,
    which the parent computed."""

    generator: Callable[..., Any]
    methods: dict[str, Method]
    seed: int
    time_limit: float | None
    isolate: bool
    imports: Imports
    is_all_ours: bool = False
    example: Rows | None = None
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, study: Study, time_limit: float | None, code: Code | None = None) -> "Recipe":
        methods = {method.name: method for method in study.methods}
        imports = (code or Code.of(study)).imports
        return cls(study.generator, methods, study.seed, time_limit, time_limit is not None, imports, study.is_all_ours)

    @property
    def scored(self) -> bool:
        return any(method.score for method in self.methods.values())

    def replicates(self, cell: Cell, seeded: bool = True) -> Replicates:
        return Replicates(self.generator, cell, self.seed, seeded, self.scored)

    def trust(self) -> None:
        """Take this process's code for the study's, as it is where the study was made."""
        _own.add(self.imports.token)

    def verify(self) -> None:
        """Take over the parent's constants, and refuse to work with any other difference from its code."""
        usage.serve_study(self.token)
        if self.imports.token in _own or any(earlier.token == self.imports.token for earlier, _ in _verified):
            return
        for earlier, digests in _verified:
            # Since then this worker has only run that study, which may have filled its caches.
            identity.note_use(digests, _fingerprint(earlier).by_key)
        found = _fingerprint(self.imports)
        handed_over = [label for label in self._differing(found) if label in self.imports.constants]
        for label in handed_over:
            module, name, pickled = self.imports.constants[label]
            setattr(sys.modules[module], name, pickle.loads(pickled))
        if handed_over:
            found = _fingerprint(self.imports)
        if differing := [label for label in self._differing(found) if label not in handed_over]:
            raise RunError(
                f"a worker loaded other code than this run began with: {', '.join(differing[:3])}. If a file was "
                "edited, reload it or restart Python; if the program changes these as it runs, set jobs=1; and give "
                "workers on other machines the same files and Python version. What was stored is sound"
            )
        _verified[:] = [(self.imports, found.by_key)]

    def _differing(self, found: Fingerprint) -> list[str]:
        expected = self.imports.digests
        return [label for label in found.imported if expected.get(label, found.parts[label]) != found.parts[label]]


def _fingerprint(imports: Imports) -> Fingerprint:
    return CodeReader(imports.functions).fingerprint(imports.roots)
