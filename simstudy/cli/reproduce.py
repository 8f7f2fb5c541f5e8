"""Regenerate every published table, and write one scorecard of the figures that agree and those that do not.

Stop it whenever you like: the same command goes on from there."""

import sys
from pathlib import Path

from simstudy.core.errors import unknown

from .options.arguments import Parser, output_width, path

# --quick runs this share of each table's replicates. They count towards a later full run.
QUICK_SHARE, QUICK_LEAST = 1 / 20, 10


def main(arguments: list[str]) -> None:
    parser = Parser("reproduce", __doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help="such as mcshane, or one table (default: all)")
    parser.add_argument("--quick", action="store_true", help="a twentieth of the replicates: a weaker check")
    parser.add_argument("--out", type=path, default=Path("results"), metavar="DIR", help="default: results")
    parser.add_argument("--jobs", type=int, metavar="N", help="worker processes (default: every core)")
    parser.add_argument("--seed", type=int, metavar="N")
    parser.add_argument("--on-code-change", choices=["stop", "recompute", "keep"], default="stop")
    given = parser.read(arguments)
    from dataclasses import replace

    from simstudy import reports
    from simstudy.api.execute import execute
    from simstudy.engine.config.loading import load
    from simstudy.engine.storage.naming import default_name

    reports.Scorecard.check(given.out)
    tables = []
    for name in _scenarios(given.papers, list(reports.built_in_figures()["scenario"].unique())):
        command = [f"scenario={name}", *[f"seed={given.seed}"] * (given.seed is not None)]
        study, options = load(command)
        if given.quick:
            fewer = min(study.replicates, max(round(study.replicates * QUICK_SHARE), QUICK_LEAST))
            study, command = replace(study, replicates=fewer), [*command, f"replicates={fewer}"]
        out = str(given.out / default_name(study))
        results = execute(
            study, replace(options, out=out, jobs=given.jobs, on_code_change=given.on_code_change), command
        )
        assert results is not None
        tables.append(results)
    scorecard = reports.Scorecard(tables)
    print(scorecard.text(output_width()), end="", flush=True)
    print(f"simstudy: wrote {', '.join(map(str, scorecard.write(given.out)))}", file=sys.stderr)


def _scenarios(papers: list[str], published: list[str]) -> list[str]:
    authors = list(dict.fromkeys(name.partition("_")[0] for name in published))
    for paper in papers:
        if paper not in (*authors, *published):
            raise unknown("paper", paper, [*authors, *published] if "_" in paper else authors)
    return [name for name in published if not papers or name in papers or name.partition("_")[0] in papers]
