"""From Hydra configs to a `Study` and its `Options`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from simstudy.data import checks
from simstudy.data.errors import InputError, unknown
from simstudy.data.values import name_of, plain

from .catalogue import Catalogue
from .functions import locate
from .grid import VARIANT, as_list, axes_of
from .options import Options
from .overrides import check_key, prepare, quote, root_config
from .study import Method, Study

ABOUT = ("title", "aims", "notes", "layout", "summaries", "published")
Config = dict[str, Any]

OmegaConf.register_new_resolver("sweep_folder", lambda out: out or "results", replace=True)


def load(overrides: Sequence[str], catalogue: Catalogue | None = None) -> tuple[Study, Options]:
    """The study that these command-line overrides describe."""
    catalogue = catalogue or Catalogue()
    prepared = prepare(overrides, catalogue)
    name = [override for override in prepared if override.startswith("scenario=")][-1].partition("=")[2]
    return from_config(name, composed(prepared, catalogue), catalogue)


def composed(prepared: Sequence[str], catalogue: Catalogue) -> Config:
    """Compose a config, leaving any Hydra application that is already running as it was."""
    search = [f"hydra.searchpath=[{quote(f'file://{catalogue.own}')}]"] if catalogue.own else []
    running = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with config_errors(), initialize_config_module("simstudy.conf", version_base="1.3"):
            return to_dict(compose("config", [*search, *prepared]))
    finally:
        GlobalHydra.instance().hydra = running


def to_dict(config: DictConfig) -> Config:
    with config_errors():
        return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


@contextmanager
def config_errors() -> Iterator[None]:
    """Turn Hydra's and YAML's complaints into one-line input errors."""
    try:
        yield
    except OverrideParseException as error:
        raise InputError(
            f"cannot read '{error.override.lstrip('+')}': write a list as 'key=[a,b]', and put text "
            "with other signs in double quotes"
        ) from None
    except (HydraException, OmegaConfBaseException, YAMLError, UnicodeDecodeError) as error:
        message = f"{error} {error.__cause__ or ''}"
        if "Ambiguous value for argument" in message:
            argument = message.split("'")[1].lstrip("+")
            raise InputError(f"'{argument}' gives several values: add --multirun, or write a [list]") from None
        for ending in ("Config search path", "full_key:"):
            message = message.partition(ending)[0]
        raise InputError(" ".join(message.split())) from None


def from_keys(name: str, keys: Config, original: Config | None, catalogue: Catalogue) -> tuple[Study, Options]:
    """As `load`, for keys given in Python. They go on top of a scenario's config, if there is one."""
    return from_config(name, merged(original or root_config(), keys), catalogue, original or root_config())


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Config:
    """As Hydra merges: dicts entry by entry, anything else whole."""
    both = [key for key in changes if isinstance(changes[key], Mapping) and isinstance(base.get(key), Mapping)]
    return {**base, **changes, **{key: merged(base[key], changes[key]) for key in both}}


def from_config(
    name: str, config: Config, catalogue: Catalogue, original: Config | None = None
) -> tuple[Study, Options]:
    """Build a config's study, noting how it departs from the `original`: by default, the scenario's file."""
    for key in config:
        check_key(key)
    config = root_config() | config
    for group in ("slurm", "dask"):
        config[group] = root_config()[group] | checks.mapping(group, config[group])
        for key in config[group]:
            check_key(f"{group}.{key}")
    options = Options(**{option.name: config[option.name] for option in fields(Options)})
    study = Study.build(
        name,
        config["generator"],
        _selected(config, catalogue),
        **{key: config[key] for key in ("params", "grid", "variants", "exclude", "seed", "replicates")},
    )
    original = original or composed([f"scenario={name}"], catalogue)
    if options.target_mcse and options.max_replicates is None and study.replicates != original["replicates"]:
        options = replace(options, max_replicates=study.replicates)
    about = {key: config[key] for key in ABOUT} | {"from_file": original["generator"] is not None}
    overruled = _overruled(study, checks.mapping("params", config["params"]), original["params"] or {})
    about["notes"] = [*map(str, as_list(about["notes"] or [])), *overruled]
    return replace(study, about=about, changes=_changes(study, original, catalogue)), options


def _selected(config: Config, catalogue: Catalogue) -> dict[str, Any]:
    """Each chosen estimator's entry."""
    names = as_list(config["estimators"] or [])
    files, entries = catalogue.estimators(config["family"]), checks.mapping("estimator", config["estimator"])
    defined = [name for name, entry in entries.items() if not isinstance(entry, Mapping) or "_target_" in entry]
    known = [*files, *defined]
    for name in [*names, *entries]:
        if name not in known:
            raise unknown("estimator", name, known)
    if len(set(names)) < len(names):
        raise InputError("estimators lists a name twice")
    return {name: _entry(name, files.get(name), entries.get(name)) for name in names}


def _entry(name: str, file: Path | None, tuning: Any) -> Any:
    """An estimator's file, overlaid with ``estimator.<name>`` from the scenario and the command line."""
    if file is None or not isinstance(tuning, Mapping | None):
        return tuning
    with config_errors():
        content = to_dict(cast(DictConfig, OmegaConf.load(file)))
    if not isinstance(content, dict) or not isinstance(content.get(name), dict):
        raise InputError(f"{file} must hold '{name}:' and, indented below it, '_target_: module.function'")
    return {**content[name], **(tuning or {})}


def _overruled(study: Study, params: Config, original: Config) -> list[str]:
    """A parameter that the user set must not be lost unseen: an axis refuses it, and a variant says so."""
    notes = []
    chosen = dict.fromkeys(cell.values[VARIANT] for cell in study.cells) if study.variants else {}
    for key, value in params.items():
        if key in original and original[key] == value:
            continue
        if key in study.axes:
            raise InputError(f"{key} is an axis of this scenario's grid: set 'grid.{key}=[{value}]' instead")
        keeping = [name for name in chosen if key in (study.variants[name] or {})]
        if keeping:
            notes.append(f"params.{key} does not reach the variants that set it: {', '.join(keeping)}.")
    return notes


def _changes(study: Study, original: Config, catalogue: Catalogue) -> Config:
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
            usual = Method.build(method.name, _entry(method.name, files.get(method.name), entries.get(method.name)))
            defaults = method.signature.defaults
            changes |= _differences(
                f"estimator.{method.name}", defaults | usual.identity(), defaults | method.identity()
            )
    if study.seed != original["seed"]:
        changes["seed"] = study.seed
    return changes


def _differences(prefix: str, before: Config, now: Config) -> Config:
    return {f"{prefix}.{key}": now.get(key) for key in sorted(before | now) if before.get(key) != now.get(key)}
