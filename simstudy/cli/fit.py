"""`simstudy fit FAMILY FILE "FORMULA"`: a paper's applied analysis on the user's own data."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy.core.errors import FitError, InputError, unknown
from simstudy.core.outputs import check_replaceable
from simstudy.engine.config.catalogue import Catalogue, description

from .fit_options import FAMILIES, Family
from .options.arguments import Parser, output_width
from .options.reading import add_reader_options
from .options.values import pairs, pieces, setting

__all__ = ["FAMILIES", "main"]

# Any other reason for a fit to fail lies in the data or the model, which the user can change.
NUMERICAL = ("not_converged", "no_root", "collapsed", "failed")


def main(arguments: list[str]) -> None:
    if not arguments or arguments[0] in ("-h", "--help"):
        families = "\n".join(f"  {name:<11}{family.description}" for name, family in FAMILIES.items())
        print(f'usage: simstudy fit FAMILY FILE "FORMULA" [options]\n\n{families}\n')
        print("'simstudy fit FAMILY --help' lists a family's options and methods.")
        return
    family = arguments[0]
    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    options = {
        key: value for key, value in vars(_parser(FAMILIES[family]).read(arguments[1:])).items() if value is not None
    }
    form = options.pop("format")
    outputs: dict[str, str] = {
        key: str(Path(options.pop(key)).expanduser()) for key in ("plot", "save_imputed") if key in options
    }
    _check_outputs(outputs, options)

    from simstudy import fit
    from simstudy.reports import csv_text, printable

    try:
        result = getattr(fit, family)(**options)
    except FitError as error:
        raise (FitError if error.status in NUMERICAL else InputError)(printable(str(error))) from None
    except InputError as error:
        raise InputError(printable(str(error))) from None
    if "save_imputed" in outputs:
        if (imputed := result.imputed) is None:
            raise InputError(
                " ".join(["no method gave imputed data sets: add one, such as --method mi0.", *result.warnings])
            )
        Path(outputs["save_imputed"]).write_text(csv_text(imputed), encoding="utf-8")
    if "plot" in outputs:
        result.plot(outputs["plot"])
    if form == "csv" and not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # A file must keep names that the system's code page lacks.
    sys.stdout.write(result.to_text(output_width()) if form == "table" else getattr(result, f"to_{form}")())
    sys.stdout.flush()
    remarks = [] if form == "table" else [*result.notes, *(f"warning: {line}" for line in result.warnings)]
    for line in [*remarks, *(f"wrote {path}" for path in outputs.values())]:
        print(printable(line), file=sys.stderr)


def _parser(family: Family) -> Parser:
    about = f"{family.description}.\n\n  simstudy fit {family.name} {family.example}"
    parser = Parser(f"fit {family.name}", about, _methods(family))
    parser.usage = f'simstudy fit {family.name} FILE "FORMULA" [options]'
    parser.add_argument("data", metavar="FILE", help="a table with a row for each person or reading")
    parser.add_argument("formula", metavar="FORMULA", help="outcome ~ terms; C(x) makes groups of a numeric column")
    family.add_options(parser)
    add = parser.add_argument_group("methods and output").add_argument
    add("--method", metavar="A,B", type=pieces, action="extend", help="default: naive and the soundest")
    add(
        "--setting",
        metavar="[METHOD.]NAME=VALUE",
        dest="settings",
        action=pairs(setting),
        help="a keyword of the estimators, such as se=jackknife (may be repeated)",
    )
    add("--seed", metavar="N", type=int, help="for bootstraps and samplers (fixed by default)")
    add("--format", choices=("table", "csv", "json"), default="table")
    add("--plot", metavar="FILE", help="draw the result as .png, .svg or .pdf")
    add_reader_options(parser)
    return parser


def _methods(family: Family) -> str:
    blocks = []
    for folder, heading in family.estimators.items():
        files = Catalogue.built_in_estimators(folder)
        lines = [f"  {name:<23}{description(file)}" for name, file in files.items() if name not in family.unlisted]
        blocks.append("\n".join([f"{heading}:", *lines]))
    return "\n\n".join(blocks)


def _check_outputs(outputs: Mapping[str, str], options: Mapping[str, Any]) -> None:
    """Before the work, not after it."""
    read = [value for value in options.values() if isinstance(value, str)]
    for key, path in outputs.items():
        suffixes = (".png", ".svg", ".pdf") if key == "plot" else (".csv",)
        if Path(path).suffix.lower() not in suffixes:
            raise InputError(f"--{key.replace('_', '-')} needs a file name that ends in one of {', '.join(suffixes)}")
        if not Path(path).parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
        check_replaceable(Path(path), _is_our_plot if key == "plot" else _is_our_imputed_data, read)


def _is_our_plot(content: bytes) -> bool:
    return b"simstudy fit" in content


def _is_our_imputed_data(content: bytes) -> bool:
    return bool(re.match(rb"\.?estimator,\.?draw,\.?imputation,\.?sample,", content))
