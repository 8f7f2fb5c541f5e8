"""``simstudy key=value ...``: run a study and print its table."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from simstudy.engine.catalogue import Catalogue
from simstudy.engine.overrides import prepare

from .arguments import Parser, output_width

if TYPE_CHECKING:
    from simstudy.engine.options import Options
    from simstudy.engine.study import Study


def main(arguments: list[str]) -> None:
    parser = Parser("", __doc__)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"])
    parser.add_argument("-i", "--info", nargs="?", const="all")
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("-cd", "--config-dir")
    given = parser.read(arguments)
    catalogue = Catalogue(given.config_dir)
    overrides = prepare(given.overrides, catalogue)
    flags = [*(["--cfg", given.cfg] if given.cfg else []), *(["--info", given.info] if given.info else [])]
    if flags or given.multirun or "hydra.mode=MULTIRUN" in overrides:
        from . import sweep

        sweep.main(overrides, flags + ["--resolve"] * given.resolve, catalogue, given.config_dir)
        return
    from simstudy.engine.config import load

    run_and_print(*load(given.overrides, catalogue), given.overrides, given.config_dir)


def run_and_print(study: "Study", options: "Options", overrides: Sequence[str], config_dir: str | None) -> None:
    from simstudy import reports
    from simstudy.api.execute import execute

    results = execute(study, options, _command(overrides, config_dir))
    if results is not None:
        print(reports.as_text(results.table(), output_width()), flush=True)


def _command(overrides: Sequence[str], config_dir: str | None) -> list[str]:
    """The arguments that would finish this whole study: all but those that concern only this process."""
    passing = ("out", "shard", "jobs", "progress", "dry_run", "on_code_change", "hydra")
    kept = [word for word in overrides if re.split(r"[=./]", word.lstrip("+"))[0] not in passing]
    return [*(["--config-dir", config_dir] if config_dir else []), *kept]
