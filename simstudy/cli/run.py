"""``simstudy key=value ...``: run a study and print its table."""

from simstudy.core import collection
from simstudy.engine.config.catalogue import Catalogue
from simstudy.engine.config.overrides import prepare

from .options.arguments import Parser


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
    is_sweep = given.multirun or "hydra.mode=MULTIRUN" in given.overrides
    overrides = prepare(given.overrides, catalogue, is_sweep)
    flags = [*(["--cfg", given.cfg] if given.cfg else []), *(["--info", given.info] if given.info else [])]
    if flags or is_sweep:
        with collection.importing():
            from . import sweep
        sweep.main(overrides, [*flags, "--resolve"] if given.resolve else flags, catalogue, given.config_dir)
        return
    with collection.importing():
        from simstudy.core.compiling.ahead import slow_kernels
        from simstudy.engine.config.loading import load

        # A user's module ends the freezing, so the libraries go before it. Without one, compiling can start sooner.
        if catalogue.own is not None:
            from . import one_study
    study, options = load(given.overrides, catalogue)
    with slow_kernels(options.has_spare_core):
        with collection.importing():
            from . import one_study
        one_study.run_and_print(study, options, given.overrides, given.config_dir)
    collection.freeze()
