"""Finding a measure by its name."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from simstudy.core import InputError, checks
from simstudy.core.errors import unknown
from simstudy.core.objects.locating import locate

from .definitions import BY_LEVEL, MEASURES
from .measure import Measure, Scope, Shown

# A measure of the user's: its function, the function's import path, or a whole `Measure`.
Own = Callable[[pd.DataFrame], Any] | str | Measure
# Measures as a user asks for them: by name, or defined on the spot.
Asked = str | Mapping[str, Own] | Sequence[str | Callable[[pd.DataFrame], Any] | Mapping[str, Own]]


@dataclass(frozen=True)
class KnownMeasures:
    """The built-in measures and the user's `own`, with the `null_values` that `power` tests."""

    own: Mapping[str, Measure] = field(default_factory=dict)
    null_values: Mapping[str, float] = field(default_factory=dict)

    def adding(self, own: Mapping[str, Own] | None = None, null_values: Any = None) -> "KnownMeasures":
        """These, with further measures of the user's and further null values."""
        if not isinstance(own, Mapping | None):
            raise InputError(
                f"measures defines your own, as in {{name: function}}, not {own!r:.60}. To choose among those that "
                "a table shows, set layout.measures"
            )
        defined = {name: _defined(name, given) for name, given in checks.mapping("measures", own).items()}
        nulls = checks.mapping("null_values", null_values, "{odds_ratio: 1}")
        nulls = {target: checks.number(f"null_values.{target}", value) for target, value in nulls.items()}
        return KnownMeasures({**self.own, **defined}, {**self.null_values, **nulls})

    def __getitem__(self, name: str) -> Measure:
        if name in self.own:
            return self.own[name]
        if measure := built_in(name):
            return measure
        examples = [stem + family.example for stem, family in BY_LEVEL.items()]
        raise unknown("measure", name, [*MEASURES, *examples, *self.own])

    def shown_in(self, place: Shown, posterior: bool = False) -> list[str]:
        """The measures that appear in a place without being asked for."""
        left_out = Scope.TARGET if posterior else Scope.POSTERIOR
        ours = [name for name, measure in MEASURES.items() if place in measure.shown and measure.scope is not left_out]
        return [*ours, *(name for name, measure in self.own.items() if place in measure.shown)]

    def chosen(self, names: Iterable[str]) -> dict[str, Measure]:
        return {name: self[name] for name in names}


def built_in(name: str) -> Measure | None:
    """The digits that end a name follow a decimal point: ``coverage975`` is at 0.975, and ``rejection01`` at 0.01."""
    if name in MEASURES:
        return MEASURES[name]
    match = re.fullmatch(r"([a-z_]+)(\d{1,8})", str(name), re.ASCII)
    if not match or match[1] not in BY_LEVEL:
        return None
    stem, digits = match.groups()
    if len(digits) == 1 or int(digits) == 0 or (len(digits) > 2 and digits.endswith("0")):
        raise InputError(
            f"the level in {name} is unclear. Write the digits that follow the decimal point, at least two, as in "
            f"{stem}05 for 0.05, {stem}50 for 0.5 or {stem}975 for 0.975"
        )
    return replace(BY_LEVEL[stem].at(float(f"0.{digits}")), shown=Shown.NOWHERE)


def _defined(name: str, given: Own) -> Measure:
    if name in MEASURES or re.fullmatch(rf"({'|'.join(BY_LEVEL)})\d+", name):
        raise InputError(f"{name} is a built-in measure: give your own another name")
    if isinstance(given, str) and (given.startswith("__main__.") or "<" in given):
        raise InputError(f"measures.{name}: {given} exists only in the script that defined it")
    if isinstance(given, str):
        given = locate(given, f"measures.{name}", also=Measure)
    if isinstance(given, Measure):
        return replace(given, label=given.label or name)
    return Measure.of(locate(given, f"measures.{name}"), name)


def split(asked: Asked | None) -> tuple[list[str] | None, dict[str, Own]]:
    """The names of the measures that are asked for, and the definitions among them."""
    if asked is None:
        return None, {}
    names: list[str] = []
    own: dict[str, Own] = {}
    for item in [asked] if isinstance(asked, str | Mapping) or callable(asked) else asked:
        if callable(item):
            name = getattr(item, "__name__", "")
            if not name.isidentifier():
                raise InputError(f"{item!r} has no name of its own: give it as {{name: function}}")
            item = {name: item}
        own |= item if isinstance(item, Mapping) else {}
        names += item if isinstance(item, Mapping) else [str(item)]
    return list(dict.fromkeys(names)), own
