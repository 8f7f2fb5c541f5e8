"""How a study departs from its scenario's file."""

from simstudy.core.errors import InputError
from simstudy.core.values import name_of, plain

from .axes import VARIANT, as_list
from .catalogue import Catalogue
from .composing import Config
from .design import Conditions, design_of
from .entries import entry_of
from .exclusions import ESTIMATOR, Exclusions
from .functions import function_of
from .methods import Method
from .study import Study


def overruled(study: Study, params: Config, original: Config) -> list[str]:
    """A parameter that the user set must not be lost unseen: an axis refuses it, and a variant says so."""
    notes = []
    chosen = dict.fromkeys(cell.values[VARIANT] for cell in study.cells) if study.variants else {}
    for key, value in params.items():
        if key in original and plain(original[key]) == plain(value):
            continue
        if key in study.axes:
            raise InputError(f"{key} is an axis of this scenario's grid: set 'grid.{key}=[{value}]' instead")
        keeping = [name for name in chosen if key in (study.variants[name] or {})]
        if keeping:
            notes.append(f"params.{key} does not reach the variants that set it: {', '.join(keeping)}.")
    return notes


def idle_exclusions(study: Study, config: Config, original: Config) -> list[str]:
    """A value in `exclude` that matches nothing is probably a slip, unless it does match in the scenario's own grid."""
    idle = list(study.idle_exclusions)
    if idle and original["exclude"] and plain(config["exclude"]) == plain(original["exclude"]):
        axes = _original_design(study, original).axes
        rules = [{name: rule[name] for name in rule if name in axes} for rule in as_list(original["exclude"])]
        slips = Exclusions(rules, axes).idle
        slips += [
            f"{ESTIMATOR}={name}"
            for rule in as_list(original["exclude"])
            for name in as_list(rule.get(ESTIMATOR, []))
            if name not in as_list(original["estimators"])
        ]
        idle = [value for value in idle if value in slips]
    return (
        [f"exclude names {', '.join(idle)}, which the study does not have, so that leaves out nothing."] if idle else []
    )


def changes_from(study: Study, original: Config, catalogue: Catalogue) -> Config:
    """The config keys in which a study differs from its scenario. Other cells or estimators are no change."""
    changes: Config = {}
    generator = original["generator"]
    # A study made in Python has no file to depart from: its parameters and seed still name its folder.
    if generator is not None:
        for key, function in (("generator", study.generator), ("setup", study.setup)):
            if _name(original[key], key) != _name(function, key):
                changes[key] = _name(function, key)
        axes = _original_design(study, original).axes
        changes |= {f"grid.{axis}": axis in study.axes for axis in sorted(axes.keys() ^ study.axes.keys())}
    if list(study.shared_axes) != sorted(as_list(original["common_random_numbers"] or [])):
        changes["common_random_numbers"] = "_".join(study.shared_axes) or None
    before = study.signature.defaults | plain(original["params"] or {})
    now = study.resolved_params()
    changes |= _differences("params", {k: v for k, v in before.items() if k not in study.axes}, now)
    for variant, values in (original["variants"] or {}).items():
        changes |= _differences(f"variants.{variant}", plain(values or {}), plain(study.variants.get(variant) or {}))
    files, entries = catalogue.estimators(original["family"]), original["estimator"] or {}
    for method in study.methods:
        name = method.stream_name
        if name in files or name in entries:
            usual = Method.build(name, entry_of(name, files.get(name), entries.get(name)))
            before, now = (method.signature.defaults | own.identity() for own in (usual, method))
            # Other values on an estimator's grid are other estimators, and no change.
            changes |= _differences(f"estimator.{name}", before, now | {key: before.get(key) for key in method.at})
    if study.seed != original["seed"]:
        changes["seed"] = study.seed
    return changes


def _original_design(study: Study, original: Config) -> Conditions:
    return design_of(original["grid"], original["variants"] or {}, study.signature.usual | (original["params"] or {}))


def _name(function: object, role: str) -> str | None:
    if function is None:
        return None
    return name_of(function if callable(function) else function_of(function, role))


def _differences(prefix: str, before: Config, now: Config) -> Config:
    return {f"{prefix}.{key}": now.get(key) for key in sorted(before | now) if before.get(key) != now.get(key)}
