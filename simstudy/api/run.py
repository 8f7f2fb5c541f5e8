"""Running a study from Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack, overload

from simstudy.core import InputError
from simstudy.engine.config import loading
from simstudy.engine.config.catalogue import Catalogue
from simstudy.engine.config.composing import merged, scenario_config
from simstudy.engine.config.options import Options
from simstudy.engine.config.study import Study

from .execute import execute
from .keys import Function, RunKeys, StudyKeys
from .results import Results

Estimators = str | Function | Sequence[str | Function] | Mapping[str, Any] | None


@overload
def run(
    scenario: str | Function,
    estimators: Estimators = None,
    *,
    name: str | None = None,
    config_dir: str | Path | None = None,
    **keys: Unpack[StudyKeys],
) -> Results: ...
@overload
def run(
    scenario: str | Function,
    estimators: Estimators = None,
    *,
    name: str | None = None,
    config_dir: str | Path | None = None,
    **keys: Unpack[RunKeys],
) -> Results | None: ...
def run(
    scenario: str | Function,
    estimators: Estimators = None,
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
        The study's name, where it has your own generator. It also names the default results folder. By default it is
        the generator's name.
    config_dir
        The folder of your own scenario and estimator files. By default ``./conf``.
    **keys
        Any config key, such as `params`, `grid`, `replicates`, `seed`, `jobs` or `out`. A dict is
        merged into the scenario's.

    Returns
    -------
    Results or None
        The results; or None after a dry run, a submission to Slurm, or a shard that was not the last.

    Examples
    --------
    >>> import simstudy
    >>> def normal(rng, n):
    ...     return rng.normal(size=n), {"mu": 0.0}
    >>> def mean(data):
    ...     return {"mu": (data.mean(), data.std(ddof=1) / len(data) ** 0.5)}
    >>> results = simstudy.run(normal, [mean], grid={"n": [4, 100]}, replicates=500, jobs=1)
    >>> results.summary(measures="empirical_se")["value"].round(1).tolist()
    [0.5, 0.1]
    """
    return execute(*study_of(scenario, estimators, name, config_dir, keys))


def study_of(
    scenario: str | Function,
    estimators: Estimators,
    name: str | None,
    config_dir: str | Path | None,
    keys: dict[str, Any],
) -> tuple[Study, Options]:
    """The study that the arguments of `run` describe."""
    catalogue, keys = Catalogue(config_dir), dict(keys)
    if callable(scenario):
        name, original = name or _name(scenario, "give the study a name="), None
        keys["generator"] = scenario
    elif name is None:
        catalogue.check_scenario(scenario)
        name, original = scenario, scenario_config(scenario, catalogue)
    else:
        raise InputError("name= is for a study with your own generator; out= chooses the folder")
    if estimators is not None:
        entries = _entries(estimators)
        own = {key: entry for key, entry in entries.items() if entry is not None}
        keys |= {"estimators": list(entries), "estimator": merged(own, keys.get("estimator") or {})}
    return loading.from_keys(name, keys, original, catalogue)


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
    if not name.replace(".", "_").isidentifier():  # A name in R may have dots.
        raise InputError(f"{function!r} has no name of its own: {advice}")
    return name
