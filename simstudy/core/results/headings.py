"""What the headings of a table of results mean, in the spellings of R's packages and of Python's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from ..errors import InputError
from .columns import NUMBERS

# Headings are compared in lower case, with only their letters and digits. Each of these has one meaning, always.
STANDARD = {
    "target": "target term parameter name covariate",
    "estimate": "estimate coef coefficient",
    "se": "se stderror stderr secoef bse",
    "df": "df",
    "lower": "lower conflow cilower 0025 25 coeflower95",
    "upper": "upper confhigh ciupper 0975 975 coefupper95",
    "p_value": "pvalue p pt pz prt prz",
    "status": "status",
    "message": "message",
}
# These have their meaning only in a table that lacks the standard spelling. Otherwise they are extra numbers.
FALLBACK = {
    "estimate": "est estimates coefs coeff coefficients params eststd emmean lsmean dydx dyex eydx eyex",
    "se": "stde stderrors standarderror sem meanse sefit",
    "df": "dof ddf dfsatt dferror",
    "p_value": "pval pvals pvalues punc padj adjpvalue pvalueadj psatt pvalsatt",
    "robust_se": "robustse robuststderr robuststderror sanse",
    "converged": "converged success",
    "level": "level conflevel confidencelevel cilevel ci",
    "statistic": "statistic robustz t z tvalue zvalue tratio zratio tstat zstat tstatistic zstatistic tval zval wald "
    "f fvalue fratio chisq chi2 lrchisq lrt lratio deviance approxf",
}
# These are ordinary words too, so they name the estimate only beside an SE or an interval.
RATIOS = frozenset({"expcoef", "or", "hr", "rr", "oddsratio", "hazardratio"})
WEAK_ESTIMATES = RATIOS.union(
    ("b", "beta", "value", "mean", "median", "diff", "meandiff", "difference", "effect", "fit", "ame", "pointest")
)
_T_STATISTICS = frozenset({"t", "tvalue", "tratio", "tstat", "tstatistic", "tval", "pt", "prt"})

_STANDARD = {spelling: meaning for meaning, spellings in STANDARD.items() for spelling in spellings.split()}
_TAIL = re.compile(r"pr?\s*\(?\s*>|pr\.\.|pr\(chi", re.IGNORECASE)
_QUANTILE = re.compile(r"\[(0?\.\d+)|(0?\.\d+)\]|(?:CI\[)?(\d+\.?\d*) ?%\]?|(?:X|CI|[qQ])(\d+\.5|\d+(?=\.\.))\.*")
# A pair of numbers under such a name is an interval.
_INTERVAL = re.compile(
    r"(?:.*[._ ])?(?:ci|conf[._ ]?int|(?:confidence[._ ]?)?interval|limits)[._ ]?(\d\d)?(?:\W.*|_.*)?", re.IGNORECASE
)
_LIKE_A_TEST = re.compile(r"(?:.*[._ -])?(?:p|p[._ -]?val(?:ue)?|lower|upper)(?:[._ -].*)?", re.IGNORECASE)
_FILLER = "(?:confidence|conf|cont|interval|int|ci|cl|asymp|coef|bound|limit|mean)*"
_SIDES = {"lower": "lower|low|lo|lwr|lcl|lb|ll", "upper": "upper|upp|high|hi|upr|ucl|ub|ul"}
_LIMITS = {
    side: re.compile(rf"{_FILLER}(\d*){_FILLER}(?:{words}){_FILLER}(\d*){_FILLER}") for side, words in _SIDES.items()
}


@dataclass(frozen=True)
class ColumnMeanings:
    """What a table's columns hold.

    Attributes
    ----------
    of
        The heading that has each meaning.
    intervals
        The headings of the lower and upper limits at each level. The level is None where they do not state it.
    says_t
        Whether a heading says that the tests are t tests.
    """

    of: Mapping[str, str] = field(default_factory=dict)
    intervals: Mapping[float | None, tuple[str, str]] = field(default_factory=dict)
    says_t: bool = False


def key_of(heading: str) -> str:
    """A heading as it is compared. In ``#Df``, the sign stands for a number of parameters."""
    return re.sub(r"[^a-z0-9]", "", heading.lower().replace("#", "n"))


def is_tail_probability(heading: str) -> bool:
    """Whether a heading is written like ``Pr(>F)`` or ``P>|z|``."""
    return bool(_TAIL.match(heading))


def limits_under(name: str) -> tuple[str, str] | None:
    """The headings for the two numbers under a name such as ``ci`` or ``CI90``; None if it names no interval."""
    spelled = _INTERVAL.fullmatch(name)
    return spelled and (f"lower{spelled[1] or ''}", f"upper{spelled[1] or ''}")


def looks_like_inference(heading: str) -> bool:
    """Whether a heading of unknown meaning, such as ``p_tukey`` or ``boot_lower``, may hold a p-value or a limit."""
    return bool(_LIKE_A_TEST.fullmatch(heading))


def meaning_of(heading: str) -> str | None:
    """What a heading would mean by itself, if anything."""
    key = key_of(heading)
    fallback = next((meaning for meaning, spellings in FALLBACK.items() if key in spellings.split()), None)
    limit = _limit(heading)
    return _STANDARD.get(key) or fallback or ("p_value" if is_tail_probability(heading) else limit and limit[1])


@lru_cache(maxsize=256)
def headings_of(numeric: tuple[str, ...], textual: tuple[str, ...] = ()) -> ColumnMeanings:
    """The meanings of a table's headings, given those of its numbers and those of its text."""
    found = _standard(numeric, textual)
    intervals = _intervals([name for name in numeric if name not in found.values()])
    if "lower" in found or "upper" in found:
        if not ("lower" in found and "upper" in found):
            given = found.get("lower") or found["upper"]
            raise InputError(f"the estimator's table has the limit '{given}', and needs both of lower and upper")
        pair = found.pop("lower"), found.pop("upper")
        intervals = {level: own for level, own in intervals.items() if level not in (None, 0.95)}
        intervals[0.95 if key_of(pair[0])[-1].isdigit() else None] = pair
    free = {name: key_of(name) for name in numeric if name not in found.values()}
    for meaning, spellings in FALLBACK.items():
        names = [name for spelling in spellings.split() for name, key in free.items() if key == spelling]
        if meaning == "p_value":
            names += [name for name in free if is_tail_probability(name)]
        if names and meaning not in found:
            if len(names) > 1 and meaning not in ("statistic", "converged", "level"):
                raise _twice(meaning, names[1])
            found[meaning] = names[0]
    if "estimate" not in found and (intervals or found.keys() & {"se", "robust_se"}):
        names = [name for name, key in free.items() if key in WEAK_ESTIMATES]
        found |= {"estimate": names[0]} if len(names) == 1 else {}
    tests = (key_of(found.get(meaning, "")) for meaning in ("statistic", "p_value"))
    return ColumnMeanings(found, intervals, not _T_STATISTICS.isdisjoint(tests))


def _standard(numeric: tuple[str, ...], textual: tuple[str, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in (*textual, *numeric):
        meaning = _STANDARD.get(key_of(name))
        # In broom's tables of tests, a numeric "parameter" holds the degrees of freedom.
        if meaning is None or (key_of(name) == "parameter" and name in numeric):
            continue
        if meaning in NUMBERS and name in textual:
            if meaning != "estimate" or key_of(name) == "estimate":
                raise InputError(f"the column '{name}' of the estimator's table holds text: make it numeric")
            meaning = "target"  # A column of text called Coefficient names the coefficients.
        if meaning in found:
            raise _twice(meaning, name)
        found[meaning] = name
    return found


def _twice(meaning: str, name: str) -> InputError:
    return InputError(f"the estimator's table has two columns for the {meaning}, one of which is '{name}'")


def _intervals(names: list[str]) -> dict[float | None, tuple[str, str]]:
    """The pairs of limits. One limit alone, or two quantiles that are not symmetric, are no interval."""
    sides: dict[tuple[float | None, str], str] = {}
    for name in names:
        if limit := _limit(name):
            sides.setdefault(limit, name)
    return {
        level: (name, sides[level, "upper"])
        for (level, side), name in sides.items()
        if side == "lower" and (level, "upper") in sides
    }


def _limit(name: str) -> tuple[float | None, str] | None:
    """The level and the side of the limit that a heading names, if it names one."""
    if quantile := _QUANTILE.fullmatch(name.strip()):
        share = float(quantile[1] or quantile[2] or float(quantile[3] or quantile[4]) / 100)
        return (round(abs(1 - 2 * share), 10), "lower" if share < 0.5 else "upper") if 0 < share < 1 else None
    for side, pattern in _LIMITS.items():
        if spelled := pattern.fullmatch(key_of(name)):
            digits = (spelled[1] or spelled[2]).lstrip("0")
            if len(digits) != 1:  # A single digit numbers the columns.
                return float(f"0.{digits}") if digits else None, side
    return None
