"""The families of `simstudy fit`, each declared once with its options.

A family runs the function of the same name in `simstudy.fit`, and each option becomes the keyword of the same name.
This module imports nothing heavy, so that ``--help`` answers at once.
"""

import argparse
import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .options.values import is_number, number, numbers, pairs, pieces

AddOptions = Callable[[argparse.ArgumentParser], None]


class Family(NamedTuple):
    """One `simstudy fit` command.

    Attributes
    ----------
    name
        The command's name, and that of its function in `simstudy.fit`.
    description, example
        One line on what it analyses, and the arguments of a typical call.
    estimators
        Its folders in ``conf/estimator``, each with the heading under which ``--help`` lists that folder's methods.
    unlisted
        The methods in those folders that only a simulation can run.
    add_options
        Adds the family's own options to a parser.
    """

    name: str
    description: str
    example: str
    estimators: Mapping[str, str]
    unlisted: tuple[str, ...]
    add_options: AddOptions


FAMILIES: dict[str, Family] = {}


def family(
    description: str, example: str, estimators: Mapping[str, str], unlisted: tuple[str, ...] = ()
) -> Callable[[AddOptions], AddOptions]:
    """Declare a family under the name of the decorated function, which adds its options."""

    def declare(add_options: AddOptions) -> AddOptions:
        name = add_options.__name__
        FAMILIES[name] = Family(name, description, example, estimators, unlisted, add_options)
        return add_options

    return declare


def _sensitivity(add: Callable[..., Any]) -> None:
    add(
        "--sensitivity",
        metavar="SCALES",
        nargs="?",
        const=True,
        type=lambda text: [number(piece) for piece in pieces(text)],
        help="refit at these multiples of the error variances (default 0 to 2); --plot draws them",
    )


@family(
    "Matched case-control sets with error in the covariates",
    'sets.csv "case ~ fibre + age" --set pair --error-variance fibre=0.03',
    {"matched": "methods", "matched_tests": "methods with a hypothesis or a calibration"},
    unlisted=("error_free",),
)
def matched(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--set", metavar="COLUMN", required=True, help="labels the matched sets")
    add = parser.add_argument_group("the error (McShane et al. 2001)").add_argument
    add("--error-variance", metavar="TERM=VARIANCE", action=pairs(number), help="of errors that are unrelated")
    add("--error-se", metavar="TERM=SE", action=pairs(number), help="the standard error of such a variance")
    add("--error-covariance", metavar="FILE", help="a square table under the terms' names")
    add("--error-df", metavar="N", type=number, help="the degrees of freedom on which either was estimated")
    add("--replicates", metavar="NAME=COLUMNS", action=pairs(pieces), help="repeated readings of a covariate")
    add("--variability", metavar="FILE", help="a variability study, with a row for each vial")
    add("--markers", metavar="NAMES", type=pieces, help="the covariates that it measured")
    add("--person", metavar="COLUMN", help="its column of people (default person)")
    add("--occasion", metavar="COLUMN", help="its column of occasions (default occasion)")
    add("--batch", metavar="COLUMNS", type=pieces, help="one, or one a marker (default batch_<marker>, batch or none)")
    _sensitivity(add)
    add = parser.add_argument_group("tests with a biased surrogate (Sinha and Yoo 2013)").add_argument
    add("--hypothesis", metavar="TEXT", action="append", help="such as 'fibre = 0.5' (may be repeated)")
    add("--calibration", metavar="FILE", help="other people, with the surrogate and unbiased readings")
    add("--readings", metavar="COLUMNS", type=pieces, help="those readings (default: the columns named replicate...)")
    add("--surrogate", metavar="TRUE[=MEASURED]", type=_name_or_pair, help="the covariate that is measured with error")
    add("--slope", type=number, help="in place of a file, the surrogate's known slope, with --error-variance")
    add("--matching", metavar="COLUMNS", type=pieces, help="the measured matching variables")


def _name_or_pair(text: str) -> str | dict[str, str]:
    name, equals, column = text.partition("=")
    return {name.strip(): column.strip()} if equals else text


@family(
    "Linear regression on a covariate seen through a surrogate",
    'cohort.csv "insulin ~ fat + age" --surrogate fat=waist',
    {"calibration": "methods"},
)
def linear(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--surrogate", metavar="TRUE=MEASURED", action=pairs(str), required=True, help="the formula names TRUE")
    add("--calibration", metavar="FILE", help="an external sample with both (default: the rows that have TRUE)")
    add("--calibration-summary", metavar="FILE", help="that sample's size, means and covariances")
    add("--save-imputed", metavar="FILE", help="write the imputation methods' completed data sets as CSV")


@family(
    "An assay's curve, LOD and LOQ, and the concentration behind each new reading",
    'standards.csv "response ~ concentration" --readings samples.csv --plot curve.png',
    {"assay": "methods"},
)
def assay(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--readings", metavar="FILE|NUMBERS", type=_file_or_numbers, help="the unknown samples' responses")
    add("--sample", metavar="COLUMN", help="names the unknown samples (default sample, if there is one)")
    add("--curve", metavar="SHAPE", help="linear (the default), quadratic or spline")


def _file_or_numbers(text: str) -> str | list[float]:
    if os.path.exists(text) or not all(map(is_number, pieces(text))):
        return text
    return [float(piece) for piece in pieces(text)]


@family(
    "A case-control study whose exposure has two reports and a marker",
    'study.csv "case ~ fish + age" --sources fish=own,spouse,blood --anchor spouse',
    {"sources": "methods"},
)
def sources(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--sources", metavar="NAME=X,Y,Z", action=pairs(pieces), required=True, help="two reports, then a marker")
    add("--set", metavar="COLUMN", help="labels any matched sets")
    add("--covariates", metavar="COLUMNS", type=pieces, help="enter the measurement model alone")
    add("--anchor", metavar="COLUMN", help="the report whose bias is known (by default it has none)")
    add("--anchor-intercept", metavar="A", type=numbers, help="its intercept: one number, or CONTROLS,CASES")
    add("--anchor-slope", metavar="B", type=numbers, help="its slope on the exposure, likewise")
    add("--anchor-effects", metavar="TERM=EFFECT", action=pairs(numbers), help="the covariates' effects on it")
    add("--kappa", type=numbers, help="the SD of Y's error over that of X's (default 1)")


@family(
    "Haplotypes and an error-prone exposure in cases and controls",
    'study.csv "case ~ haplotype * fat" --loci snp1,snp2 --error-variance fat=0.25',
    {"haplotype": "methods"},
)
def haplotype(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--loci", metavar="NAMES", type=pieces, help="columns of 0/1/2 or of pairs such as A/G, or stems of two columns"
    )
    add("--carrier", metavar="COLUMN", help="in place of loci, a yes/no variant that the formula names")
    add("--haplotypes", metavar="NAMES", type=pieces, help="those that get a term, such as A-C-T (default: all common)")
    add("--missing-alleles", metavar="CODES", type=pieces, help="codes such as 0 for an allele not read, or none")
    add("--prevalence", type=numbers, help="of the disease, or of each subtype (default: search a grid)")
    add = parser.add_argument_group("the exposure's error; a number may be CONTROLS,CASES").add_argument
    add("--error-variance", metavar="TERM=VARIANCE", action=pairs(numbers), help="of one reading")
    add("--replicates", metavar="NAME=COLUMNS", action=pairs(pieces), help="repeated readings, which estimate it")
    add("--differential", action="store_true", help="estimate it for controls and cases apart")
    add("--error-intercept", metavar="A", type=numbers, help="a reading's mean is A + B x the exposure (default 0)")
    add("--error-slope", metavar="B", type=numbers, help="(default 1)")
    add("--misclassification", metavar="NAME=SENS,SPEC", action=pairs(_rates), help="for a yes/no exposure")
    _sensitivity(add)


def _rates(text: str) -> Any:
    """Sensitivity and specificity, for everybody or for the controls and then each kind of case."""
    values = [number(piece) for piece in pieces(text)]
    if len(values) % 2 or not values:
        raise argparse.ArgumentTypeError("give a sensitivity and a specificity, such as 0.9,0.8")
    return values if len(values) == 2 else [values[::2], values[1::2]]
