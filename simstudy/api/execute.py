"""Carrying a study from its description to its results, on any back end."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from simstudy import reports
from simstudy.core import checks
from simstudy.core.messages import tell
from simstudy.engine import plan
from simstudy.engine.config.options import Options
from simstudy.engine.config.study import Study
from simstudy.engine.resuming.folder import Description
from simstudy.engine.runner import Runner
from simstudy.engine.storage.store import Store

from .dry_run import print_forecast
from .goal import Goal
from .results import Results, check_summaries
from .submit import submit


def prepared(study: Study) -> Study:
    """Check what the reports will need now, not after the run; a user's own figures go into the manifest."""
    reports.Layout.read(study.about.get("layout"), list(study.axes))
    checks.choice("summaries", study.about.get("summaries", "performance"), ("performance", "posterior"))
    if study.about.get("published") is None or "figures" in study.about:
        return study
    path = str(study.about["published"])
    figures = reports.read_figures(path, posterior=study.about.get("summaries") == "posterior").to_numpy().tolist()
    return replace(study, about=study.about | {"published": path, "figures": figures})


def execute(
    study: Study, options: Options, command: Sequence[str] | None = None, description: Description | None = None
) -> Results | None:
    """Compute what is missing and write the summaries. None means that the study is not finished yet.

    `description` is given where another process made the study, as for a Slurm task.
    """
    with Runner(prepared(study), options, command, description) as runner:
        study, goal = runner.study, Goal(runner)
        published = study.about.get("published")
        check_summaries(runner.folder.path, [Path(options.working_folder, published)] if published else [])
        runner.check(goal.ranges(options.share))
        if options.dry_run:
            print_forecast(runner, goal)
            return None
        if options.backend == "slurm":
            if not submit(
                runner, goal, partial(execute, study, command=command, description=runner.folder.description)
            ):
                return None
        else:
            runner.complete(goal.ranges(options.share))
            while runner.missing(goal.updated().ranges(options.share)):
                runner.complete(goal.ranges(options.share))
            runner.report()
        left = plan.size(runner.missing(goal.updated().ranges()))
    if left:
        tell(f"shard {options.shard} is done; the others have {'at least ' * goal.is_open}{left:,} replicates to go")
        return None
    results = Results(Store(runner.folder.shown, goal.counts, goal.estimators, runner.folder.parts), study)
    written = results.save()
    if goal.precision and goal.precision.capped:
        capped = len(goal.precision.capped)
        tell(f"{capped} of {len(study.cells)} cells reached max_replicates={goal.precision.cap} short of target_mcse")
    if options.progress:
        tell(f"wrote {' and '.join(map(str, written))}")
    return results
