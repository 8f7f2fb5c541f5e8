"""Find where a measure reaches a goal, such as the sample size for 90% power."""

import io

from simstudy.core.errors import InputError
from simstudy.core.outputs import check_replaceable

from .options.arguments import Parser, path
from .options.values import is_number, pieces

EXAMPLES = """example:
  simstudy solve scenario=mcshane_table2 --estimator rc2 --target beta_d --vary sets --between 50,1000 --goal 0.9

The keys are those of a run. Here replicates= is how many to spend in all (default: 10,000)."""
# By this the command knows a plot for its own, which it may replace.
SIGNATURE = "simstudy solve"


def main(arguments: list[str]) -> None:
    parser = Parser("solve", __doc__, EXAMPLES)
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="scenario=NAME, and any other config keys")
    parser.add_argument("--vary", required=True, metavar="NAME", help="the generator's parameter to vary")
    parser.add_argument("--between", required=True, metavar="LOW,HIGH", help="its range; whole numbers keep it whole")
    parser.add_argument("--goal", required=True, type=float, metavar="VALUE", help="for the measure")
    parser.add_argument("--measure", default="rejection", metavar="NAME", help="default: rejection")
    parser.add_argument("--estimator", metavar="NAME", help="where the scenario has several")
    parser.add_argument("--target", metavar="NAME", help="where the estimator has several")
    parser.add_argument("--plot", type=path, metavar="FILE", help="draw the curve as .png, .svg or .pdf")
    parser.add_argument("--config-dir", metavar="DIR", help="your own configs (default: ./conf)")
    given = parser.read(arguments)
    if not all(map(is_number, pieces(given.between))):
        raise InputError(f"--between must be two numbers, as in 10,500, not '{given.between}'")
    between = [int(end) if end.lstrip("+-").isdecimal() else float(end) for end in pieces(given.between)]
    kind = given.plot.suffix.lower().lstrip(".") if given.plot else None
    if given.plot:
        if kind not in ("png", "svg", "pdf") or not given.plot.parent.is_dir():
            raise InputError("--plot needs a file name that ends in .png, .svg or .pdf, in a folder that exists")
        check_replaceable(given.plot, lambda content: SIGNATURE.encode() in content)
    from matplotlib.figure import Figure

    from simstudy import reports
    from simstudy.api.solving.solve import USUAL_REPLICATES, solution
    from simstudy.engine.config import loading
    from simstudy.engine.config.catalogue import Catalogue
    from simstudy.engine.config.options import Options
    from simstudy.engine.config.overrides import quote
    from simstudy.engine.config.study import Study

    overrides = [*given.overrides, *([f"estimators=[{quote(given.estimator)}]"] if given.estimator else [])]

    def study_at(values: list[float]) -> tuple[Study, Options]:
        return loading.load([*overrides, f"grid.{given.vary}={values}"], Catalogue(given.config_dir))

    has_budget = any(word.lstrip("+").startswith("replicates=") for word in overrides)
    budget = study_at(between[:1])[0].replicates if has_budget else USUAL_REPLICATES
    found = solution(study_at, given.vary, between, given.goal, given.measure, given.target, budget)
    print(reports.columns_text(found.curve.set_axis([given.vary, found.label, "Monte Carlo SE", "replicates"], axis=1)))
    print(f"\n{reports.printable(found.message)}")
    if given.plot:
        figure, content = Figure(layout="constrained"), io.BytesIO()
        found.plot(figure.add_subplot())
        figure.savefig(content, format=kind, dpi=150, metadata={"Software" if kind == "png" else "Creator": SIGNATURE})
        given.plot.write_bytes(content.getvalue())
