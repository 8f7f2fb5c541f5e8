"""The fingerprints of a whole study: of its generator, each cell and each estimator."""

import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from simstudy.core.objects import identity
from simstudy.core.values import name_of
from simstudy.engine.config.study import Study
from simstudy.rbridge import RFunction

from . import stamps
from .fingerprint import CodeReader, Roots, Variable
from .shipping import small_pickle

# The parent's constants go with each chunk, up to this many bytes in all, in case a worker's import gives others.
MAX_CONSTANTS = 1_000_000


@dataclass(frozen=True)
class Imports:
    """What a worker must find when it imports the user's modules.

    `roots` are the functions and objects that lead to them, `digests` has the digest of each variable reached, and
    `constants` has the module, name and pickled value of those that the parent can hand over.
    """

    functions: tuple[Callable[..., Any], ...]
    roots: Roots
    digests: dict[str, str]
    constants: dict[str, tuple[str, str, bytes]]
    token: str


@dataclass(frozen=True)
class Code:
    """`parts` has the digests of each unit of the study, under the unit's key in the manifest.

    `packages` names the Python packages that the code reaches, and `in_r` has the R functions that each unit does.
    """

    parts: dict[str, dict[str, str]]
    unseen: list[str]
    imports: Imports
    packages: set[str]
    in_r: dict[str, list[RFunction]]

    @classmethod
    def of(cls, study: Study) -> "Code":
        functions = tuple(study.functions())
        reader = CodeReader(functions)
        roots = {stamps.GENERATOR: _roots(study.generator, "params", study.params)}
        if study.setup:
            roots[stamps.GENERATOR].append(("setup", study.setup))
        for method in study.methods:
            own_roots = _roots(method.function, f"estimator.{method.name}", method.settings)
            roots[stamps.estimator(method.name)] = [*own_roots, ("score", study.score)]
        fingerprints = {unit: reader.fingerprint(own) for unit, own in roots.items()}
        parts = {unit: own.parts for unit, own in fingerprints.items()}
        in_r = {unit: [f for f in own.foreign if isinstance(f, RFunction)] for unit, own in fingerprints.items()}
        everything = [root for own in roots.values() for root in own]
        digests: dict[tuple[str, int], str | None] = {}
        for cell in study.cells:
            own = {stamps.STREAMS: stamps.digest([cell.changed, cell.streams])}
            for name, value in (cell.params | (cell.setup.arguments if cell.setup else {})).items():
                if name in study.params and value is study.params[name]:
                    continue
                if (name, id(value)) not in digests:
                    digests[name, id(value)] = None
                    if objects := [(name, item) for item in identity.objects_in(value)]:
                        digests[name, id(value)] = stamps.digest(reader.fingerprint(objects).parts)
                        everything += objects
                if digest := digests[name, id(value)]:
                    own[name] = digest
            parts[stamps.cell(cell.condition)] = own
        whole = reader.fingerprint(everything)
        imported = {label: whole.parts[label] for label in whole.imported}
        imports = Imports(functions, everything, imported, _constants(whole.imported), uuid.uuid4().hex)
        return cls(parts, whole.unseen, imports, whole.packages, in_r)


def _roots(function: Callable[..., Any], prefix: str, arguments: Mapping[str, Any]) -> Roots:
    """A function, and the objects among its arguments. Numbers and text are compared as part of the design."""
    objects = [(f"{prefix}.{name}", item) for name, value in arguments.items() for item in identity.objects_in(value)]
    return [(name_of(function).removeprefix("__main__."), function), *objects]


def _constants(variables: Mapping[str, Variable]) -> dict[str, tuple[str, str, bytes]]:
    found, room = {}, MAX_CONSTANTS
    for label, variable in variables.items():
        value = variable.space.get(variable.name)
        is_code = hasattr(value, "__qualname__")
        if variable.name in variable.space and not is_code and (pickled := small_pickle(value, room)):
            found[label] = (variable.module, variable.name, pickled)
            room -= len(pickled)
    return found


@contextmanager
def use_is_no_edit(imports: Imports) -> Iterator[None]:
    """Running a study may fill a cache or fit a model that its code refers to. A later run in this process must not
    take that for a change."""

    def digests() -> dict[Any, str]:
        found: dict[Any, str] = {id(value): identity.digest_of(value) for _, value in imports.roots}
        return found | CodeReader(imports.functions).fingerprint(imports.roots).by_key

    before = digests()
    try:
        yield
    finally:
        identity.note_use(before, digests())
