"""Running a study from Python."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from simstudy.core import InputError
from simstudy.engine.config import loading
from simstudy.engine.config.catalogue import Catalogue
from simstudy.engine.config.composing import composed, merged

from .execute import execute
from .results import Results

Function = Callable[..., Any]


def run(
    scenario: str | Function,
    estimators: str | Function | Sequence[str | Function] | Mapping[str, Any] | None = None,
    *,
    name: str | None = None,
    config_dir: str | Path | None = None,
    **keys: Any,
) -> Results | None:
    """Run a study, or go on with one, and return its results.

    Parameters
    ----------
    scenario
        A scenario's name, or your own ``generate(rng, **params) -> (data, truth)``.
    estimators
        Names from the scenario's family, and your own ``estimate(data, rng, **settings)`` functions.
        A dict gives each a name; its values may also be ``{"_target_": function, **settings}``.
    name
        Of a study with your own generator, and so of its default folder; by default the generator's.
    keys
        Any config key, such as `params`, `grid`, `replicates`, `seed`, `jobs` or `out`. A dict is
        merged into the scenario's.

    Returns
    -------
    The results; or None after a dry run, a submission to Slurm, or a shard that was not the last.

    Examples
    --------
    >>> def normal(rng, n):
    ...     return rng.normal(size=n), {"mu": 0.0}
    >>> def mean(data, rng):
    ...     return {"mu": (data.mean(), data.std(ddof=1) / len(data) ** 0.5)}
    >>> run(normal, [mean], grid={"n": [5, 50]}).summary()  # doctest: +SKIP
    """
    catalogue = Catalogue(config_dir)
    if callable(scenario):
        name, original = name or _name(scenario, "give the study a name="), None
        keys["generator"] = scenario
    elif name is None:
        catalogue.check_scenario(scenario)
        name, original = scenario, composed([f"scenario={scenario}"], catalogue)
    else:
        raise InputError("name= is for a study with your own generator; out= chooses the folder")
    if estimators is not None:
        entries = _entries(estimators)
        own = {key: entry for key, entry in entries.items() if entry is not None}
        keys |= {"estimators": list(entries), "estimator": merged(own, keys.get("estimator") or {})}
    return execute(*loading.from_keys(name, keys, original, catalogue))


def _entries(estimators: Any) -> dict[str, Any]:
    """Each estimator's name with its definition, or with None if the catalogue has it."""
    if isinstance(estimators, Mapping):
        pairs = list(estimators.items())
    else:
        listed = [estimators] if isinstance(estimators, str) or callable(estimators) else list(estimators)
        pairs = [
            (e, None) if isinstance(e, str) else (_name(e, "pass a dict of names and functions"), e) for e in listed
        ]
    if len(dict(pairs)) < len(pairs):
        raise InputError("two estimators have the same name: pass a dict of names and functions")
    return {name: {"_target_": entry} if callable(entry) else entry for name, entry in pairs}


def _name(function: Any, advice: str) -> str:
    name = str(getattr(function, "__name__", ""))
    if not name.isidentifier():
        raise InputError(f"{function!r} has no name of its own: {advice}")
    return name
