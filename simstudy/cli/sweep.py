"""``--multirun``, and Hydra's own ``--cfg`` and ``--info``."""

import argparse
import math
import os
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, Override, RangeSweep
from omegaconf import DictConfig

from simstudy.core import InputError, RunError
from simstudy.core.messages import tell
from simstudy.engine.backends.launcher import guarded_launcher, take_over_signals
from simstudy.engine.config import loading
from simstudy.engine.config.catalogue import BUILT_IN, Catalogue
from simstudy.engine.config.composing import config_errors, search_path, to_dict
from simstudy.engine.config.options import Options
from simstudy.engine.config.study import Study

from .one_study import run_and_print

MAX_STUDIES = 1000


def main(overrides: list[str], flags: list[str], catalogue: Catalogue, config_dir: str | None) -> None:
    """Hand over to Hydra, once every study of the sweep is known to be sound."""
    if not flags:
        overrides = [_without_glob(word, catalogue) for word in overrides]
        _check_sweep(overrides, catalogue)
    argv = ["simstudy", *search_path(catalogue), *overrides, *(flags or ["--multirun"])]
    # Python 3.14's argparse rejects one of Hydra 1.3's help strings; HYDRA_FULL_ERROR leaves errors to us.
    with (
        patch.object(argparse.ArgumentParser, "_check_help", lambda *_: None, create=True),
        patch.object(sys, "argv", argv),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
        config_errors(),
        guarded_launcher(),
    ):
        hydra.main("pkg://simstudy.conf", "config", version_base="1.3")(partial(_job, config_dir=config_dir))()


def _without_glob(word: str, catalogue: Catalogue) -> str:
    """Hydra's own glob() would also pick the files that only hold what several scenarios share."""
    with config_errors():
        override = OverridesParser.create().parse_override(word)
    pattern, key = override.value(), override.key_or_group
    if not isinstance(pattern, Glob) or override.is_hydra_override():
        return word
    if key == "scenario":
        names = list(catalogue.scenarios())
    else:
        folders = [folder / key for folder in (BUILT_IN, catalogue.own) if folder and (folder / key).is_dir()]
        if not folders:
            raise InputError(f"glob() picks among files, as in 'scenario=glob(guo_*)': list the values of {key}")
        names = sorted({path.stem for folder in folders for path in folder.glob("*.yaml")})
    if not (chosen := pattern.filter(names)):
        raise InputError(f"'{word.lstrip('+')}' matches nothing; 'simstudy list' shows what there is")
    return f"{word.partition('=')[0]}={','.join(chosen)}"


def _check_sweep(overrides: list[str], catalogue: Catalogue) -> None:
    from hydra._internal.core_plugins.basic_sweeper import BasicSweeper

    from simstudy.api.execute import prepared
    from simstudy.engine.compute.pilot import check_cells

    if any("submitit" in word for word in overrides if word.startswith("hydra/launcher")):
        from simstudy.core.extras import require

        require("hydra_plugins.hydra_submitit_launcher", "slurm")
    with config_errors():
        parsed = OverridesParser.create().parse_overrides(overrides)
        if math.prod(map(_count, parsed)) > MAX_STUDIES:
            raise InputError(f"the sweep has more than {MAX_STUDIES:,} studies, which is the limit: use a grid")
        jobs = BasicSweeper.split_arguments([o for o in parsed if not o.is_hydra_override()], None)[0]
    for job in jobs:
        study, _ = loading.load(job, catalogue)
        check_cells(prepared(study), study.cells)


def _count(override: Override) -> float:
    """How many values an override sweeps over, without making them."""
    value = override.value()
    if isinstance(value, RangeSweep):
        if value.step == 0:
            raise InputError(f"the step of {override.key_or_group}'s range cannot be 0")
        return max(((value.stop or 0) - (value.start or 0)) / value.step, 1)
    return len(value.list) if isinstance(value, ChoiceSweep) else 1


def _job(composed: DictConfig, config_dir: str | None) -> None:
    """One study of a sweep; with a launcher, this runs on the cluster."""
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    job = HydraConfig.get()
    launched = not job.launcher["_target_"].endswith("BasicLauncher")
    if launched and "submitit" in job.launcher["_target_"]:
        take_over_signals()
    try:
        study, options = loading.from_config(job.runtime.choices["scenario"], to_dict(composed), Catalogue(config_dir))
        overrides = [word.removeprefix("++") for word in job.overrides.task]
        run_and_print(study, _in_own_folder(study, options), overrides, config_dir)
    except (InputError, RunError) as error:
        if not launched:
            # Hydra would hold an exception back until every other study had run.
            tell(f"error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
        raise
    except KeyboardInterrupt:
        if not launched:
            raise
        # A launcher hands back only ordinary exceptions, and would take this one for a crash.
        raise RunError(
            f"the task for {' '.join(job.overrides.task).replace('++', '')} was stopped. What was finished is kept, "
            "and the same command goes on from there"
        ) from None


def _in_own_folder(study: Study, options: Options) -> Options:
    """In a sweep `out` is the parent of a folder for each study."""
    from simstudy.engine.storage.naming import default_name

    parent = Path(options.out or "results").expanduser()
    return replace(options, out=str(parent / default_name(study, parent)))
