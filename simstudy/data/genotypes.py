"""Unphased genotypes, from copy counts, allele pairs or carrier status."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import checks, labelled
from simstudy.core.errors import InputError
from simstudy.core.types import Floats, Ints

MISSING = -1
BLANKS = frozenset({"", ".", "?", "na", "n/a", "nan", "none", "<na>"})
# Some programs write these for a missing allele, and others for a real one.
DOUBTFUL = ("0", "-", "N", "-1", "-9")


@dataclass(frozen=True)
class Genotypes:
    """What was read at each locus of one region.

    Attributes
    ----------
    loci
        The loci's names, in the order in which a haplotype's name lists its alleles.
    labels
        Each locus's alleles.
    alleles
        Subjects x loci x 2, holding positions in `labels`, or `MISSING`. The order within a pair means
        nothing. For carrier status the last size is 1.
    """

    loci: tuple[str, ...]
    labels: tuple[tuple[str, ...], ...]
    alleles: Ints

    @classmethod
    def of(cls, genotypes: "Genotypes | ArrayLike", loci: Sequence[str] | None = None) -> "Genotypes":
        """Take subjects x loci as counts, and subjects x loci x 2 as allele pairs."""
        if isinstance(genotypes, Genotypes):
            return genotypes
        is_pairs = np.asarray(genotypes, dtype=object).ndim == 3
        return cls.from_pairs(genotypes, loci) if is_pairs else cls.from_counts(genotypes, loci)

    @classmethod
    def from_counts(cls, counts: ArrayLike, loci: Sequence[str] | None = None) -> "Genotypes":
        """Subjects x loci, holding 0, 1 or 2 copies of an allele, or NaN. That allele is named 1, and the other 0.

        Parameters
        ----------
        counts
            A row for each subject and a column for each locus.
        loci
            The loci's names.

        Returns
        -------
        Genotypes
            The checked data.
        """
        values = columns("genotypes", labelled.columns("genotypes", counts, loci or ()))
        names = _locus_names(loci, values.shape[1])
        _check_codes(values, names, (0, 1, 2))
        alleles = np.where(np.isnan(values)[..., None], MISSING, values[..., None] > np.array([1, 0]))
        return cls(names, (("0", "1"),) * len(names), alleles)

    @classmethod
    def from_carrier(cls, carrier: ArrayLike, name: str = "carrier") -> "Genotypes":
        """One variant that a subject has (1) or lacks (0), or NaN. No equilibrium is assumed.

        Parameters
        ----------
        carrier
            1, 0 or NaN for each subject.
        name
            The variant's name.

        Returns
        -------
        Genotypes
            The checked data.
        """
        values = columns(name, carrier)
        _check_codes(values, _locus_names([name], values.shape[1]), (0, 1))
        return cls((name,), (("0", "1"),), np.where(np.isnan(values), MISSING, values).astype(np.int64)[..., None])

    @classmethod
    def from_pairs(
        cls, pairs: ArrayLike, loci: Sequence[str] | None = None, *, missing: Sequence[object] | None = None
    ) -> "Genotypes":
        """Subjects x loci x 2 alleles, as letters or numbers. A locus may have more than two alleles.

        Either allele of a pair may be missing: None, NaN, blank, ``NA``, ``.``, ``?`` or a code in `missing`.
        A code that could be either, such as 0 among letters, is refused until `missing` settles it.

        Parameters
        ----------
        pairs
            The two alleles of each subject at each locus.
        loci
            The loci's names.
        missing
            Further codes for an allele that was not read. An empty list says that there are none.

        Returns
        -------
        Genotypes
            The checked data.
        """
        values = np.asarray(pairs, dtype=object)
        if values.ndim != 3 or values.shape[2] != 2 or values.size == 0:
            raise InputError("allele pairs must have size subjects x loci x 2")
        names = _locus_names(loci, values.shape[1])
        written, index = np.unique(values.astype(str), return_inverse=True)
        absent = {_label(str(code)) for code in ([missing] if isinstance(missing, str) else missing or ())}
        tidy = ["" if label.lower() in BLANKS or label in absent else label for label in map(_label, written.tolist())]
        if missing is None and not set(tidy) <= {"", "0", "1"}:
            for code in DOUBTFUL:
                if code in tidy:
                    raise InputError(
                        f"the allele '{code}' may stand for a missing one: give missing=['{code}'] if it does, "
                        "or missing=[] if it is real"
                    )
        text = np.array(tidy)[index.reshape(values.shape)]
        alleles, labels = np.full(values.shape, MISSING), []
        for j, name in enumerate(names):
            seen = text[:, j] != ""
            if not seen.any():
                raise InputError(f"locus {name} is missing for every subject: leave it out")
            found, alleles[:, j][seen] = np.unique(text[:, j][seen], return_inverse=True)
            labels.append(tuple(found.tolist()))
        return cls(names, tuple(labels), alleles)

    def __len__(self) -> int:
        return len(self.alleles)

    @property
    def is_carrier(self) -> bool:
        return bool(self.alleles.shape[2] == 1)

    def to_columns(self) -> dict[str, ArrayLike]:
        """A column of counts for each locus; or, where counts would lose something, two of alleles.

        Returns
        -------
        dict
            The columns, by name.
        """
        absent = self.alleles == MISSING
        if all(labels == ("0", "1") for labels in self.labels) and (absent.any(2) == absent.all(2)).all():
            return dict(zip(self.loci, np.where(absent.any(2), np.nan, self.alleles.sum(2)).T, strict=True))
        return {
            f"{locus}_a{side + 1}": np.array([*self.labels[j], ""])[self.alleles[:, j, side]]
            for j, locus in enumerate(self.loci)
            for side in range(2)
        }


def columns(name: str, values: ArrayLike) -> Floats:
    """One or several columns of numbers, in which NaN is a missing value."""
    result = checks.array(name, values, None, missing=True)
    if result.ndim not in (1, 2) or result.size == 0:
        raise InputError(f"{name} must have a number, or a row of numbers, for each subject")
    return result.reshape(len(result), -1)


def _label(text: str) -> str:
    """Allele 21 is written 21.0 in a column that has missing values."""
    return text.strip().removesuffix(".0")


def _locus_names(loci: Sequence[str] | None, size: int) -> tuple[str, ...]:
    names = tuple(f"locus_{j + 1}" for j in range(size)) if loci is None else tuple(map(str, loci))
    if len(names) != size or len(set(names)) != size:
        raise InputError(f"the genotypes have {size} loci, which need {size} different names, not {list(names)}")
    return names


def _check_codes(values: Floats, names: Sequence[str], allowed: Sequence[int]) -> None:
    absent = np.isnan(values)
    wrong = ~absent & ~np.isin(values, allowed)
    if wrong.any():
        row, j = np.argwhere(wrong)[0]
        codes = ", ".join(map(str, allowed))
        raise InputError(f"{names[j]} must be {codes} or missing (NaN), but row {row + 1} has {values[row, j]:g}")
    if absent.all(0).any():
        j = int(absent.all(0).argmax())
        raise InputError(f"locus {names[j]} is missing for every subject: leave it out")
