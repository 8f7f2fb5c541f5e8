"""``--multirun``, and Hydra's own ``--cfg`` and ``--info``."""

import argparse
import os
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig

from simstudy.data import InputError, RunError
from simstudy.engine import config
from simstudy.engine.catalogue import Catalogue
from simstudy.engine.composing import config_errors, to_dict
from simstudy.engine.options import Options
from simstudy.engine.slurm import take_over_signals
from simstudy.engine.study import Study

from .run import run_and_print

MAX_STUDIES = 1000


def main(overrides: list[str], flags: list[str], catalogue: Catalogue, config_dir: str | None) -> None:
    """Hand over to Hydra, once every study of the sweep is known to be sound."""
    if not flags:
        _check_sweep(overrides, catalogue)
    folder = ["--config-dir", str(catalogue.own)] if catalogue.own else []
    argv = ["simstudy", *overrides, *folder, *(flags or ["--multirun"])]
    # Python 3.14's argparse rejects one of Hydra 1.3's help strings; HYDRA_FULL_ERROR leaves errors to us.
    with (
        patch.object(argparse.ArgumentParser, "_check_help", lambda *_: None, create=True),
        patch.object(sys, "argv", argv),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
        config_errors(),
    ):
        hydra.main("pkg://simstudy.conf", "config", version_base="1.3")(partial(_job, config_dir=config_dir))()


def _check_sweep(overrides: list[str], catalogue: Catalogue) -> None:
    from hydra._internal.core_plugins.basic_sweeper import BasicSweeper

    from simstudy.api.execute import prepared
    from simstudy.engine.pilot import check_cells

    if any("submitit" in word for word in overrides if word.startswith("hydra/launcher")):
        from simstudy.data.extras import require

        require("hydra_plugins.hydra_submitit_launcher", "slurm")
    with config_errors():
        parsed = OverridesParser.create().parse_overrides([w for w in overrides if not w.startswith("hydra")])
        studies = 1
        for override in parsed:
            studies *= sum(1 for _ in override.sweep_string_iterator()) if override.is_sweep_override() else 1
        if studies > MAX_STUDIES:
            raise InputError(f"the sweep has {studies:,} studies, and the limit is {MAX_STUDIES:,}: use a grid")
        jobs = BasicSweeper.split_arguments(parsed, None)[0]
    for job in jobs:
        study, _ = config.load(job, catalogue)
        check_cells(prepared(study), study.cells)


def _job(composed: DictConfig, config_dir: str | None) -> None:
    """One study of a sweep; with a launcher, this runs on the cluster."""
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    job = HydraConfig.get()
    launched = not job.launcher["_target_"].endswith("BasicLauncher")
    if launched and "submitit" in job.launcher["_target_"]:
        take_over_signals()
    try:
        study, options = config.from_config(job.runtime.choices["scenario"], to_dict(composed), Catalogue(config_dir))
        overrides = [word.removeprefix("++") for word in job.overrides.task]
        run_and_print(study, _in_own_folder(study, options), overrides, config_dir)
    except (InputError, RunError) as error:
        if not launched:
            # Hydra would hold an exception back until every other study had run.
            print(f"simstudy: error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
        raise


def _in_own_folder(study: Study, options: Options) -> Options:
    """In a sweep `out` is the parent of a folder for each study."""
    from simstudy.engine.folder import default_name

    return replace(options, out=str(Path(options.out or "results", default_name(study))))
