"""What the text of one cell says."""

import re
import unicodedata
from numbers import Integral, Real

import numpy as np

from simstudy.core.options import option

MISSING = frozenset({"", ".", "na", "n/a", "#n/a", "<na>", "nan", "null"})
MARKS = {".": "point", ",": "comma"}
YES_NO = (
    ("1", "0"), ("yes", "no"), ("y", "n"), ("true", "false"), ("t", "f"), ("case", "control"),
    ("positive", "negative"),
)  # fmt: skip

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+\{mark}?\d*|\{mark}\d+)(?:[eE][-+]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?P<group>[\{other} '\u2019])\d{{3}}(?:(?P=group)\d{{3}})*(?:\{mark}\d*)?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
# Three zeros may be a thousands group, and 1E5 a well on a plate.
_WHOLE = re.compile(r"-?(0|[1-9]\d*)[.,](0|00|0{4,})|-?\d([.,]\d+[eE]\+?|[eE]\+)\d\d?", re.ASCII)


def tidy(text: str) -> str:
    """Text without what a reader cannot see: padding, kinds of space, and the two ways to store an accent."""
    if text.isascii() and text.isprintable() and "  " not in text:
        return text.strip()
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def folded(text: str) -> str:
    """Text without its letter case, character width or typographic punctuation."""
    if text.isascii():
        return text.lower()
    plain = str.maketrans("\u2212\u2013\u2014\u2018\u2019\u201c\u201d", "---''\"\"")
    return unicodedata.normalize("NFKC", text).casefold().translate(plain)


def name_key(name: object) -> str:
    """What two spellings of one column name have in common."""
    return re.sub(r"[ _]", "", folded(tidy(str(name))))


def narrow(text: str) -> str:
    """Full-width digits and the minus sign as ASCII. Superscripts and fractions stay, since they are no digits."""
    return text if text.isascii() or any(unicodedata.category(letter) == "No" for letter in text) else folded(text)


def number(text: str, mark: str) -> float | None:
    """The value of tidy text, given its decimal mark."""
    text = narrow(text)
    match = _NUMBER[mark].fullmatch(text) if len(text) < 400 else None
    if match is None:
        return None
    return float((text.replace(match["group"], "") if match["group"] else text).replace(",", "."))


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return any(number(tidy(cell), mark) is not None for mark in MARKS)
    return isinstance(cell, Real | np.bool_)


def only_mark(text: str) -> str | None:
    """The decimal mark under which alone this text is a number, as 12,5 is and 1,234 is not."""
    fitting = [mark for mark in MARKS if number(text, mark) is not None]
    return fitting[0] if len(fitting) == 1 else None


def label(cell: object) -> str:
    """A cell as the name of a group, so that 1, 1.0 and "1.0" are one group."""
    if isinstance(cell, str):
        text = tidy(cell)
        if not _WHOLE.fullmatch(text):
            return text
        if "e" not in text.lower():
            return re.split(r"[.,]", text)[0]
        value = float(text.replace(",", "."))
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else text
    if isinstance(cell, Real) and not isinstance(cell, Integral) and float(cell).is_integer():
        return str(int(float(cell)))
    return str(cell)


def why_not_a_number(cell: object) -> str:
    """The cause and the fix, to follow the cell's text in a message."""
    text = folded(tidy(str(cell)))
    if not isinstance(cell, str):
        return "is infinite" if is_number(cell) else "is a date or other object, not a number"
    if re.match(r"[<>\u2264\u2265]|(b?(lod|loq|lloq|dl|lq|ql)|n\.?d\.?|below.*)$", text):
        return (
            "is a value beyond a limit of detection, not a number. Leaving such values out biases an analysis: "
            f"give the instrument's reading, or, to drop them all the same, add {option('missing', cell)}"
        )
    if text.lstrip("+-") in ("inf", "infinity") or is_number(cell):
        return "is infinite"
    if text.startswith("#"):
        return "is a spreadsheet error. Mend the formula, or empty the cell"
    if text.startswith("="):
        return "is a formula whose value was not saved. Open the workbook in a spreadsheet program and save it"
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
        return "is not a plain number. Write a negative number with a minus sign in front"
    return f"is not a number. Correct it, or, if it stands for a missing value, add {option('missing', cell)}"
