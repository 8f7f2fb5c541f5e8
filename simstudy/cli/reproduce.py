"""Regenerate published tables, and write a scorecard that gives every printed figure an outcome.

A figure agrees as the paper states its design, agrees on a declared reading of the paper, is impossible, is
unstable, or is unexplained. Stop it whenever you like: the same command goes on from there."""

from pathlib import Path

from simstudy.core.messages import tell

from .options.arguments import Parser, output_width, path


def main(arguments: list[str]) -> None:
    parser = Parser("reproduce", __doc__)
    parser.add_argument(
        "papers",
        nargs="*",
        metavar="PAPER",
        help="such as mcshane; one table; or your own scenario with published figures (default: all five papers)",
    )
    parser.add_argument(
        "--reading",
        action="append",
        default=[],
        metavar="NAME",
        help="try only this reading, and list the figures that it gains and loses (may be repeated)",
    )
    parser.add_argument("--no-readings", action="store_true", help="run the tables only as stated, which is quicker")
    parser.add_argument("--quick", action="store_true", help="a twentieth of the replicates: a weaker check")
    parser.add_argument("--out", type=path, default=Path("results"), metavar="DIR", help="default: results")
    parser.add_argument("--jobs", type=int, metavar="N", help="worker processes (default: every core)")
    parser.add_argument("--seed", type=int, metavar="N", help="in place of each scenario's own seed")
    parser.add_argument("--config-dir", metavar="DIR", help="your own configs (default: ./conf)")
    parser.add_argument("--on-code-change", choices=["stop", "recompute", "keep"], default="stop")
    given = parser.read(arguments)
    from simstudy import reports
    from simstudy.api.reproduce import reproduce

    if not given.reading:
        reports.Scorecard.check(given.out)
    scorecard = reproduce(
        given.papers,
        readings=given.reading,
        try_readings=not given.no_readings,
        quick=given.quick,
        out=given.out,
        seed=given.seed,
        jobs=given.jobs,
        config_dir=given.config_dir,
        on_code_change=given.on_code_change,
    )
    if given.reading:
        print(scorecard.readings_text(output_width()), end="", flush=True)
    else:
        print(scorecard.text(output_width()), end="", flush=True)
        tell(f"wrote {', '.join(map(str, scorecard.write(given.out)))}")
