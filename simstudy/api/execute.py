"""Carrying a study from its description to its results, on any back end."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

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


def known_measures(study: Study) -> reports.KnownMeasures:
    return reports.KnownMeasures().adding(study.about.get("measures"), study.about.get("null_values"))


def prepared(study: Study) -> Study:
    """Check what the reports will need now, not after the run; a user's own figures go into the manifest."""
    about = dict(study.about)
    if isinstance(about.get("layout"), Mapping) and about["layout"].get("measures") is not None:
        names, own = reports.split(about["layout"]["measures"])
        about |= {
            "layout": {**about["layout"], "measures": names},
            "measures": {**(about.get("measures") or {}), **own},
        }
    study = replace(study, about=about)
    known = known_measures(study)
    gridded = {method.name: {"of": method.of, "at": method.at} for method in study.methods if method.of}
    headings = reports.Headings.of(study.variants, study.params, study.axes, gridded)
    layout = reports.Layout.read(about.get("layout"), list(study.axes), known, headings)
    if layout.reference is not None:
        checks.choice("estimator in layout.reference", layout.reference, [method.name for method in study.methods])
    summaries = checks.choice("summaries", about.get("summaries", "performance"), ("performance", "posterior"))
    published = about.get("published")
    if published is None or "figures" in about:
        return study
    figures = reports.read_figures(published, summaries == "posterior", known).to_numpy().tolist()
    path = None if isinstance(published, pd.DataFrame) else str(published)
    return replace(study, about=about | {"published": path, "figures": figures})


def execute(
    study: Study, options: Options, command: Sequence[str] | None = None, description: Description | None = None
) -> Results | None:
    """Compute what is missing and write the summaries. None means that the study is not finished yet.

    `description` is given where another process made the study, as for a Slurm task.
    """
    with Runner(prepared(study), options, command, description) as runner:
        study, goal = runner.study, Goal(runner, known_measures(runner.study))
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
        count = f"at least {left:,}" if goal.precision else f"{left:,}"
        tell(f"shard {options.shard} is done; the others have {count} replicates to go")
        return None
    results = Results(
        Store(runner.folder.shown, goal.counts, goal.estimators, runner.folder.parts, study.left_out()), study
    )
    written = results.save()
    if goal.precision and goal.precision.capped:
        capped = len(goal.precision.capped)
        tell(f"{capped} of {len(study.cells)} cells reached max_replicates={goal.precision.cap} short of target_mcse")
    if options.progress:
        tell(f"wrote {' and '.join(map(str, written))}")
    return results
