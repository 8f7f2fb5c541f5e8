"""Carrying a study from its description to its results."""

from dataclasses import replace

from simstudy import reports
from simstudy.data import checks
from simstudy.engine import plan
from simstudy.engine.options import Options
from simstudy.engine.progress import tell
from simstudy.engine.runner import Runner
from simstudy.engine.store import Store
from simstudy.engine.study import Study

from .results import Results


def prepared(study: Study) -> Study:
    """Check what the reports will need now, not after the run; a user's own figures go into the manifest."""
    reports.Layout.read(study.about.get("layout"), list(study.axes))
    checks.choice("summaries", study.about.get("summaries", "performance"), ("performance", "posterior"))
    if study.about.get("published") is None or "figures" in study.about:
        return study
    figures = reports.read_figures(study.about["published"]).to_numpy().tolist()
    return replace(study, about=study.about | {"figures": figures})


def execute(study: Study, options: Options, command: str | None = None) -> Results | None:
    """Compute what is missing and write the summaries. None means that the study is not finished yet."""
    study = prepared(study)
    with Runner(study, options, command) as runner:
        runner.complete(plan.wanted(study, options.share))
        runner.report()
        left = plan.size(runner.missing(plan.wanted(study)))
    if left:
        tell(f"shard {options.shard} is done; the other shards have {left:,} replicates to go")
        return None
    counts = {cell.condition: study.replicates for cell in study.cells}
    names = [method.name for method in study.methods]
    results = Results(Store(runner.folder.path, counts, names, runner.folder.parts))
    written = results.save()
    if options.progress:
        tell(f"wrote {' and '.join(map(str, written))}")
    return results
