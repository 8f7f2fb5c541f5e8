"""How a study departs from its scenario's file."""

from collections.abc import Mapping

from simstudy.core.errors import InputError
from simstudy.core.values import name_of, plain

from .axes import VARIANT, as_list, axes_of
from .catalogue import Catalogue
from .composing import Config
from .entries import entry_of
from .functions import locate
from .grid import rules_of, unmatched
from .study import Method, Study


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
        axes = axes_of(original["grid"] or {}, original["variants"] or {})
        rules = [{name: rule[name] for name in rule if name in axes} for rule in as_list(original["exclude"])]
        idle = [value for value in idle if value in unmatched(rules_of(rules, axes), axes)]
    return (
        [f"exclude names {', '.join(idle)}, which the grid does not have, so that leaves out no cell."] if idle else []
    )


def changes_from(study: Study, original: Config, catalogue: Catalogue) -> Config:
    """The config keys in which a study differs from its scenario. Other cells or estimators are no change."""
    changes: Config = {}
    generator = original["generator"]
    generator = generator.get("_target_") if isinstance(generator, Mapping) else generator
    # A study made in Python has no file to depart from: its parameters and seed still name its folder.
    if generator is not None:
        if name_of(locate(generator, "generator")) != name_of(study.generator):
            changes["generator"] = name_of(study.generator)
        axes = axes_of(original["grid"] or {}, original["variants"] or {})
        changes |= {f"grid.{axis}": axis in study.axes for axis in sorted(axes.keys() ^ study.axes.keys())}
    before = study.signature.defaults | plain(original["params"] or {})
    now = study.resolved_params()
    changes |= _differences("params", {k: v for k, v in before.items() if k not in study.axes}, now)
    for variant, values in (original["variants"] or {}).items():
        changes |= _differences(f"variants.{variant}", plain(values or {}), plain(study.variants.get(variant) or {}))
    files, entries = catalogue.estimators(original["family"]), original["estimator"] or {}
    for method in study.methods:
        if method.name in files or method.name in entries:
            usual = Method.build(method.name, entry_of(method.name, files.get(method.name), entries.get(method.name)))
            defaults = method.signature.defaults
            changes |= _differences(
                f"estimator.{method.name}", defaults | usual.identity(), defaults | method.identity()
            )
    if study.seed != original["seed"]:
        changes["seed"] = study.seed
    return changes


def _differences(prefix: str, before: Config, now: Config) -> Config:
    return {f"{prefix}.{key}": now.get(key) for key in sorted(before | now) if before.get(key) != now.get(key)}
