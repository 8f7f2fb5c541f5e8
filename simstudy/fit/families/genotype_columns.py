"""Genotypes as laboratories write them: copy counts, allele pairs in one column, or a column for each allele."""

import re
from collections.abc import Sequence

import numpy as np

from simstudy.core import InputError
from simstudy.core.options import option
from simstudy.data.genotypes import BLANKS, DOUBTFUL, Genotypes
from simstudy.reader import Sheet

from ..inputs import Records

_SIDES = (("_a1", "_a2"), (".a1", ".a2"), ("_1", "_2"), (".1", ".2"), ("_a", "_b"), ("_allele1", "_allele2"))


def possible_columns(loci: Sequence[str]) -> list[str]:
    """Every name that the loci's columns might have."""
    ends = ["", *(end for pair in _SIDES for end in pair)]
    return [name for locus in loci for name in (*locus.split("/"), *(locus + end for end in ends))]


def read_genotypes(rows: Records, loci: Sequence[str], missing: Sequence[str] | None) -> Genotypes:
    """`missing` are the codes for an allele that was not read. If it is None, a doubtful code is an error."""
    if len(set(loci)) < len(loci):
        raise InputError(f"a locus is named twice in {', '.join(loci)}")
    each = [_locus(rows, locus, missing) for locus in loci]
    return Genotypes(
        tuple(loci), tuple(one.labels[0] for one in each), np.concatenate([one.alleles for one in each], 1)
    )


def _locus(rows: Records, locus: str, missing: Sequence[str] | None) -> Genotypes:
    sheet = rows.sheet
    columns = _columns(sheet, locus)
    cells = np.column_stack([sheet.labels(name, exact=True) for name in columns])
    cells[np.equal(cells, np.array(None)) | ~rows.keep[:, None]] = ""
    if len(columns) == 1:
        written = set(cells[:, 0])
        if written <= {"", "0", *(missing or ())} or written & {"1", "2"}:
            return _counts(rows, locus, cells[:, 0], missing or ())
        pairs = {text: _pair(text, missing or ()) for text in written}
        if unreadable := [text for text in pairs if len(pairs[text]) != 2]:
            text = min(unreadable)
            raise sheet.fault(
                locus, int((cells == text).argmax()), "is no genotype. Write 0, 1 or 2, or a pair such as A/G"
            )
        cells, columns = np.array([pairs[text] for text in cells[:, 0]], dtype=object), columns * 2

    def fault(allele: str, cause: str) -> InputError:
        record, side = np.argwhere(cells == allele)[0]
        return sheet.fault(columns[side], record, cause)

    alleles = {allele for allele in cells.ravel() if allele.lower() not in BLANKS} - set(missing or ())
    if missing is None and not alleles <= {"0", "1"}:
        doubtful = [allele for allele in alleles if allele.upper() in (*DOUBTFUL, "00", "X", "--")]
        if doubtful:
            code = min(doubtful)
            raise fault(
                code,
                f"may hold a missing allele. Add {_missing_alleles(code)} if {code} is one, "
                f"or {_missing_alleles('none')}",
            )
    # A and a are the two alleles of a textbook locus, but not of one that has others.
    misspelt = [allele for allele in alleles if allele != allele.upper() and allele.upper() in alleles]
    if misspelt and len(alleles) > 2:
        allele = min(misspelt)
        raise fault(allele, f"has the allele {allele}, which is {allele.upper()} elsewhere. Spell them alike")
    return Genotypes.from_pairs(cells[rows.keep, None, :], [locus], missing=missing or [])


def _missing_alleles(code: str) -> str:
    """The option as it must be typed. On the command line a code such as -9 needs the equals sign."""
    return option("missing_alleles", code).replace(" ", "=", 1)


def _columns(sheet: Sheet, locus: str) -> list[str]:
    if sheet.has(locus):
        return [locus]
    named = [[locus + first, locus + second] for first, second in _SIDES]
    pair = (
        locus.split("/") if locus.count("/") == 1 else next((two for two in named if all(map(sheet.has, two))), [locus])
    )
    if len(set(map(sheet.position, pair))) == 1:
        raise InputError(f"the locus {locus} needs two different columns")
    return pair


def _pair(text: str, missing: Sequence[str]) -> list[str]:
    if text.lower() in BLANKS or text in missing:
        return ["", ""]
    if text in DOUBTFUL:
        return [text, text]
    parts = re.split(r" ?[/|] ?|[ _:,;]", text)
    return list(text) if len(parts) == 1 and len(text) == 2 else parts


def _counts(
    rows: Records, locus: str, cells: np.ndarray[tuple[int], np.dtype[np.object_]], missing: Sequence[str]
) -> Genotypes:
    # Among counts 0 is a count, whatever it means among alleles.
    meaning = dict.fromkeys(["", "?", *missing], np.nan) | {"0": 0.0, "1": 1.0, "2": 2.0}
    for record, text in enumerate(cells):
        if text not in meaning:
            raise rows.sheet.fault(
                locus, record, f"is not 0, 1 or 2. If it means missing, add {_missing_alleles(text)}"
            )
    return Genotypes.from_counts([meaning[text] for text in cells[rows.keep]], [locus])
