"""A haplotype's name, and its code: a number with a digit for each locus."""

from simstudy.core import InputError
from simstudy.data.genotypes import Genotypes


def name_of(genotypes: Genotypes, code: int) -> str:
    """A haplotype's alleles, joined by hyphens."""
    alleles = []
    for labels in reversed(genotypes.labels):
        code, digit = divmod(code, len(labels))
        alleles.append(labels[digit])
    return "-".join(reversed(alleles))


def code_of(genotypes: Genotypes, name: str) -> int:
    """The reverse of `name_of`. The hyphens may be left out."""
    code, rest = 0, name
    for labels in genotypes.labels:
        fitting = [label for label in labels if rest.startswith(label)]
        if not fitting:
            break
        label = max(fitting, key=len)
        code, rest = code * len(labels) + labels.index(label), rest[len(label) :].removeprefix("-")
    if not fitting or rest:
        choices = "; ".join(f"{a}: {', '.join(b)}" for a, b in zip(genotypes.loci, genotypes.labels, strict=True))
        raise InputError(f"'{name}' is no haplotype: join with hyphens an allele of each locus ({choices})")
    return code
