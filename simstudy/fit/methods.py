"""Running estimators by the names, and with the settings, that they have in the simulations."""

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

from simstudy.core import Estimates, FitError, InputError, checks
from simstudy.core.errors import unknown
from simstudy.core.estimates import joined
from simstudy.engine.compute.fitting import recorded_warnings
from simstudy.engine.config.catalogue import Catalogue, description
from simstudy.engine.config.methods import Method

from .inputs import NameList, names_of

SEED = 1
COLUMNS = ["estimator", "target", "estimate", "se", "lower", "upper", "p_value", "status", "message"]
WARNING = "warning"


class ChosenMethod(NamedTuple):
    """An entry of ``conf/estimator``. `accepts` names its keywords, and a `caution` goes with its every number."""

    name: str
    description: str
    function: Callable[..., Estimates]
    settings: dict[str, Any]
    accepts: frozenset[str]
    caution: str = ""


class Fitted(NamedTuple):
    """A method's rows. Where it failed as a whole, `estimates` is the `FitError`."""

    method: ChosenMethod
    table: pd.DataFrame
    estimates: Estimates | FitError


def catalogue(family: str, keywords: Iterable[str] = ()) -> dict[str, ChosenMethod]:
    """A family's methods. `keywords` are those that its estimators take as ``**settings``."""
    methods = {}
    for name, file in Catalogue.built_in_estimators(family).items():
        entry = Method.build(name, yaml.safe_load(file.read_text(encoding="utf-8"))[name])
        accepts = frozenset([*entry.signature.named, *(keywords if entry.signature.open else ())])
        methods[name] = ChosenMethod(name, description(file), entry.function, entry.settings, accepts)
    return methods


def choose(
    available: Mapping[str, ChosenMethod],
    method: NameList | None,
    default: Sequence[str],
    settings: Mapping[str, Any] | None,
    *,
    shared: Mapping[str, Any] | None = None,
    cautions: Mapping[str, str] | None = None,
) -> list[ChosenMethod]:
    """The methods asked for. Each takes what it accepts of `shared`, and then of the user's `settings`."""
    names = dict.fromkeys(
        checks.choice("method", name.lower(), list(available)) for name in names_of(method) or default
    )
    chosen = {name: available[name] for name in names}
    own: dict[str, dict[str, Any]] = {name: {} for name in chosen}
    given = checks.mapping("settings", settings, "{'se': 'jackknife'}")
    for key in sorted(given, key=lambda key: "." in key):
        owner, _, setting = key.rpartition(".")
        candidates = [checks.choice(f"method in the setting {key}:", owner, list(chosen))] if owner else list(chosen)
        takers = [name for name in candidates if setting in chosen[name].accepts]
        if not takers:
            accepted = sorted({word for name in candidates for word in chosen[name].accepts})
            raise unknown(f"setting of {' or '.join(candidates)}:", setting, accepted)
        for name in takers:
            own[name][setting] = given[key]
    return [
        entry._replace(
            settings=entry.settings
            | {key: value for key, value in (shared or {}).items() if key in entry.accepts and value is not None}
            | own[name],
            caution=(cautions or {}).get(name, ""),
        )
        for name, entry in chosen.items()
    ]


def run(method: ChosenMethod, data: Any, targets: Sequence[str], seed: int) -> Fitted:
    """Fit one method. Its random numbers depend only on the seed and its name.

    Numbers that come with any remark get the status ``warning``, so that no format can show them as sound.
    """
    rng = np.random.default_rng([checks.count("seed", seed, at_least=0), zlib.crc32(method.name.encode())])
    with recorded_warnings() as caught:
        try:
            estimates = method.function(data, rng, **method.settings)
        except FitError as error:
            return failed(method, targets, error)
        except np.linalg.LinAlgError as error:
            return failed(method, targets, FitError(f"the data give a singular matrix ({error})", "singular"))
        except InputError as error:
            raise InputError(str(error) if method.name in str(error) else f"{method.name}: {error}") from None
    table = estimates.to_frame().assign(estimator=method.name)[COLUMNS]
    doubts = list(dict.fromkeys([method.caution, *(str(warning.message) for warning in caught)]))
    ok = table["status"] == "ok"
    table.loc[ok, "message"] = [joined([own, *doubts]) for own in table["message"][ok]]
    table.loc[ok & (table["message"] != ""), "status"] = WARNING
    return Fitted(method, table, estimates)


def failed(method: ChosenMethod, targets: Sequence[str], error: FitError) -> Fitted:
    rows = {"estimator": method.name, "target": list(targets), "status": error.status, "message": str(error)}
    return Fitted(method, pd.DataFrame(rows).reindex(columns=COLUMNS), error)
