"""Running one study from the command line, alone or in a sweep, and printing its table."""

import re
from collections.abc import Sequence

from simstudy import reports
from simstudy.api.execute import execute
from simstudy.engine.config.options import Options
from simstudy.engine.config.study import Study

from .options.arguments import output_width


def run_and_print(study: Study, options: Options, overrides: Sequence[str], config_dir: str | None) -> None:
    results = execute(study, options, _command(overrides, config_dir))
    if results is not None:
        print(reports.as_text(results.table(), output_width()), flush=True)


def _command(overrides: Sequence[str], config_dir: str | None) -> list[str]:
    """The arguments that would finish this whole study: all but those that concern only this process."""
    passing = ("out", "shard", "jobs", "progress", "dry_run", "on_code_change", "hydra")
    kept = [word for word in overrides if re.split(r"[=./]", word.lstrip("+"))[0] not in passing]
    return [*(["--config-dir", config_dir] if config_dir else []), *kept]
