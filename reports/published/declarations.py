"""The readings, checks and conclusions that are declared for a file of printed figures. See docs/readings.md."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from simstudy.core import InputError, checks, outputs
from simstudy.core.errors import unknown

from .blocks import Block

BUILT_IN = Path(__file__).parent / "papers"
# What a reading may override. Another seed, count or grid is no departure from a paper's text.
OVERRIDABLE = ("params", "estimator", "variants", "generator", "setup", "score")
SECTIONS = ("paper", "readings", "checks", "conclusions", "improper_posterior_messages")


@dataclass(frozen=True)
class Declaration:
    """What every declaration has. With no `scenarios` it applies to any that uses the file."""

    name: str
    scenarios: tuple[str, ...]
    block: Block

    def applies_to(self, scenario: str) -> bool:
        return not self.scenarios or scenario in self.scenarios


@dataclass(frozen=True)
class DeclaredReading(Declaration):
    """A departure from the paper's text, for a whole block of a table.

    `overrides` are as on the command line. `recount` names a function that changes the stored replicates before they
    are summarised. `relabel` gives the block's figures another label or cell: a new value, or ``{old: new}``.
    """

    why: str
    chosen_after_seeing_table: bool
    overrides: tuple[str, ...]
    recount: str | None
    relabel: Mapping[str, Any]


@dataclass(frozen=True)
class DeclaredCheck(Declaration):
    """`function` names a function that is given the block's printed figures, and yields those that it condemns."""

    function: str


@dataclass(frozen=True)
class Conclusion(Declaration):
    """A paper's claim, as limits on a block of our measures. A limit is a number, or another estimator's name."""

    claim: str
    above: float | str | None
    below: float | str | None


@dataclass(frozen=True)
class Declarations:
    """One file's declarations. `improper` has the words by which a fit's message reports an improper posterior."""

    path: Path
    paper: str = ""
    readings: tuple[DeclaredReading, ...] = ()
    checks: tuple[DeclaredCheck, ...] = ()
    conclusions: tuple[Conclusion, ...] = ()
    improper: tuple[str, ...] = ()

    @classmethod
    def beside(cls, published: str | Path) -> "Declarations":
        """The declarations for a user's figures: those for paper.csv are in paper.readings.yaml, if there are any."""
        figures = outputs.input_file(published)[0]
        for ending in ("yaml", "yml"):
            if (path := figures.with_name(f"{figures.stem}.readings.{ending}")).exists():
                return _read(path)
        return cls(figures)

    @classmethod
    def built_in(cls, author: str) -> "Declarations":
        """The declarations for one of our papers, if it has any. A paper is named by its first author."""
        path = BUILT_IN / f"{author}.yaml"
        return _read(path) if path.exists() else cls(path)

    @property
    def functions(self) -> list[str]:
        """The import paths of the functions that the checks and readings name."""
        recounts = [reading.recount for reading in self.readings if reading.recount]
        return [*(check.function for check in self.checks), *recounts]

    def for_scenario(self, scenario: str, known: Sequence[str]) -> "Declarations":
        """Those that apply to one scenario. An entry that names a scenario which is not `known` is refused."""
        for entry in (*self.readings, *self.checks, *self.conclusions):
            with located(f"{self.path}: {entry.name}"):
                for name in entry.scenarios:
                    checks.choice("scenario", name, known)
        return Declarations(
            self.path,
            self.paper or scenario,
            tuple(entry for entry in self.readings if entry.applies_to(scenario)),
            tuple(entry for entry in self.checks if entry.applies_to(scenario)),
            tuple(entry for entry in self.conclusions if entry.applies_to(scenario)),
            self.improper,
        )


@contextmanager
def located(place: object) -> Iterator[None]:
    """Say where a mistake is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


class _Loader(yaml.SafeLoader):
    """YAML keeps only the last of two entries with one name, which would lose a reading unseen."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for position, key in enumerate(keys):
            if key in keys[:position]:
                raise InputError(f"'{key}' stands twice, on line {node.value[position][0].start_mark.line + 1}")
        return super().construct_mapping(node, deep)


def _read(path: Path) -> Declarations:
    with located(path):
        try:
            content = checks.mapping("the file", yaml.load(path.read_bytes(), _Loader), "readings: ...")
        except yaml.YAMLError as error:
            raise InputError(f"cannot read it as YAML: {' '.join(str(error).split())}") from None
        _check_keys(content, SECTIONS)
        found: dict[str, list[Any]] = {}
        for section, read in (("readings", _reading), ("checks", _check), ("conclusions", _conclusion)):
            found[section] = []
            for name, given in checks.mapping(section, content.get(section)).items():
                with located(f"{section}.{name}"):
                    found[section].append(read(name, checks.mapping("it", given)))
        return Declarations(
            path,
            _words(content, "paper") if "paper" in content else "",
            tuple(found["readings"]),
            tuple(found["checks"]),
            tuple(found["conclusions"]),
            _texts(content, "improper_posterior_messages"),
        )


def _reading(name: str, given: dict[str, Any]) -> DeclaredReading:
    _check_keys(given, ("scenarios", "block", "why", "chosen_after_seeing_table", "overrides", "recount", "relabel"))
    block, overrides = Block.read(given.get("block")), _texts(given, "overrides")
    recount = _words(given, "recount") if "recount" in given else None
    relabel = checks.mapping("relabel", given.get("relabel"), "{measure: mse}")
    if not (overrides or recount or relabel):
        raise InputError("a reading must change something: give it overrides, recount or relabel")
    for override in overrides:
        if override.lstrip("+~").partition("=")[0].partition(".")[0] not in OVERRIDABLE:
            raise InputError(f"cannot override '{override}': a reading may change only {', '.join(OVERRIDABLE)}")
    if (overrides or recount) and block.values.keys() & {"target", "measure"}:
        raise InputError(
            "another run changes all of an estimator's figures, so its block cannot pick targets or measures"
        )
    seen = checks.flag("chosen_after_seeing_table", given.get("chosen_after_seeing_table"))
    return DeclaredReading(
        name, _texts(given, "scenarios"), block, _words(given, "why"), seen, overrides, recount, relabel
    )


def _check(name: str, given: dict[str, Any]) -> DeclaredCheck:
    _check_keys(given, ("scenarios", "block", "function"))
    return DeclaredCheck(name, _texts(given, "scenarios"), Block.read(given.get("block")), _words(given, "function"))


def _conclusion(name: str, given: dict[str, Any]) -> Conclusion:
    _check_keys(given, ("scenarios", "block", "claim", "above", "below"))
    block = Block.read(given.get("block"))
    if len(block.values.get("measure", ())) != 1:
        raise InputError("its block must name one measure")
    above, below = (
        given.get(side) if isinstance(given.get(side), str | None) else checks.number(side, given[side])
        for side in ("above", "below")
    )
    if above is None and below is None:
        raise InputError("give it a limit: above, below or both")
    return Conclusion(name, _texts(given, "scenarios"), block, _words(given, "claim"), above, below)


def _check_keys(given: Mapping[str, Any], allowed: tuple[str, ...]) -> None:
    for key in given:
        if key not in allowed:
            raise unknown("key", key, allowed)


def _words(given: Mapping[str, Any], key: str) -> str:
    value = given.get(key)
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{key} is needed, and must be text")
    return " ".join(value.split())


def _texts(given: Mapping[str, Any], key: str) -> tuple[str, ...]:
    value = given.get(key, [])
    listed = value if isinstance(value, list) else [value]
    if not all(isinstance(entry, str) and entry.strip() for entry in listed):
        raise InputError(f"{key} must be text, or a list of texts, not {value!r:.80}")
    return tuple(listed)
