"""From Hydra configs to a `Study` and its `Options`."""

from collections.abc import Sequence
from dataclasses import fields, replace

from simstudy.core import checks
from simstudy.core.messages import tell

from .axes import as_list
from .catalogue import Catalogue
from .changes import changes_from, idle_exclusions, overruled
from .composing import Config, merged, scenario_config, with_and_without
from .entries import selected
from .options import Options
from .overrides import check_key, prepare, root_config
from .study import Study

ABOUT = ("title", "aims", "notes", "layout", "summaries", "published", "measures", "null_values")
DESIGN = ("params", "grid", "variants", "exclude", "setup", "score", "common_random_numbers", "seed", "replicates")


def load(overrides: Sequence[str], catalogue: Catalogue | None = None) -> tuple[Study, Options]:
    """The study that these command-line overrides describe."""
    catalogue = catalogue or Catalogue()
    prepared = prepare(overrides, catalogue)
    name = [override for override in prepared if override.startswith("scenario=")][-1].partition("=")[2]
    config, original = with_and_without(prepared, name, catalogue)
    return from_config(name, config, catalogue, original)


def from_keys(name: str, keys: Config, original: Config | None, catalogue: Catalogue) -> tuple[Study, Options]:
    """As `load`, for keys given in Python. They go on top of a scenario's config, if there is one."""
    return from_config(name, merged(original or root_config(), keys), catalogue, original or root_config())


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
    options = Options(**{option.name: config[option.name] for option in fields(Options) if option.name in config})
    study = Study.build(
        name,
        config["generator"],
        selected(config, catalogue),
        **{key: config[key] for key in DESIGN},
    )
    original = original or scenario_config(name, catalogue)
    if options.target_mcse and options.max_replicates is None and study.replicates != original["replicates"]:
        options = replace(options, max_replicates=study.replicates)
    about = {key: config[key] for key in ABOUT} | {"from_file": original["generator"] is not None}
    lost = overruled(study, checks.mapping("params", config["params"]), original["params"] or {})
    for note in idle_exclusions(study, config, original):
        tell(f"warning: {note}")
        lost.append(note)
    about["notes"] = [*map(str, as_list(about["notes"] or [])), *lost]
    return replace(study, about=about, changes=changes_from(study, original, catalogue)), options
