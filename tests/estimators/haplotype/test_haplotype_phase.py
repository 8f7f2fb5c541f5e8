"""Genotypes in their several forms, the pairs that fit them, and haplotype frequencies."""

import time

import numpy as np
import pandas as pd
import pytest

from simstudy.core import InputError
from simstudy.data.haplotype import Genotypes
from simstudy.estimators.haplotype import haplotype_frequencies, phase
from simstudy.estimators.haplotype.pairs import possible_pairs


@pytest.mark.parametrize("fit", ["biallelic_complete", "biallelic_all_rows"])
def test_frequencies_equal_haplo_em(reference, fit):
    expected = reference("hla.json")["fits"][fit]
    counts = reference("hla.csv")[expected["loci"]]
    counts = counts.dropna() if fit == "biallelic_complete" else counts
    assert len(counts) == expected["n"]
    found = haplotype_frequencies(Genotypes.from_counts(counts))
    assert found.frequencies == pytest.approx(expected["frequencies"], abs=1e-6)
    assert found.loglik == pytest.approx(expected["loglik"], abs=1e-7)


def test_frequencies_at_loci_with_many_alleles_equal_haplo_em(reference):
    expected = reference("hla.json")["fits"]["dqb_drb_complete"]
    pairs = reference("hla.csv")[["DQB_a1", "DQB_a2", "DRB_a1", "DRB_a2"]].dropna().to_numpy().reshape(-1, 2, 2)
    found = haplotype_frequencies(Genotypes.from_pairs(pairs))
    assert found.loglik == pytest.approx(expected["loglik"], abs=1e-6)
    listed = {name: found.frequencies.get(name, 0) for name in expected["frequencies"]}
    assert listed == pytest.approx(expected["frequencies"], abs=1e-5)


def test_pairs_and_counts_give_the_same_frequencies():
    rng = np.random.default_rng(1)
    alleles = rng.random((200, 3, 2)) < [[0.3], [0.5], [0.6]]
    absent = rng.random((200, 3)) < 0.1
    pairs = np.where(absent[..., None], None, np.where(alleles, "T", "C"))
    by_counts = haplotype_frequencies(Genotypes.of(np.where(absent, np.nan, alleles.sum(2))))
    by_pairs = haplotype_frequencies(Genotypes.of(pairs))
    renamed = {name.replace("0", "C").replace("1", "T"): value for name, value in by_counts.frequencies.items()}
    assert by_pairs.frequencies == pytest.approx(renamed)


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, "", " ", "NA", "."])
def test_a_lone_allele_counts_once_and_its_missing_partner_not_at_all(blank):
    pairs = [[["A", "A"]], [["A", "G"]], [["G", blank]], [[blank, "T"]], [[blank, blank]], [["A ", blank]]]
    found = haplotype_frequencies(Genotypes.from_pairs(pairs)).frequencies
    assert found == pytest.approx({"A": 4 / 7, "G": 2 / 7, "T": 1 / 7})


def test_a_number_is_one_allele_however_it_is_written():
    assert Genotypes.from_pairs([[[21, 21.0]], [["21", 3.0]]]).labels == (("21", "3"),)


def test_a_code_that_may_mean_missing_must_be_settled():
    pairs = [[[1, 2]], [[0, 2]]]
    with pytest.raises(InputError, match="'0' may stand for a missing one"):
        Genotypes.from_pairs(pairs)
    assert Genotypes.from_pairs(pairs, missing=[0]).labels == (("1", "2"),)
    assert Genotypes.from_pairs(pairs, missing=[]).labels == (("0", "1", "2"),)


def test_columns_keep_a_lone_allele():
    columns = Genotypes.from_pairs([[[0, 1]], [[1, None]]], ["snp"]).to_columns()
    assert {name: list(column) for name, column in columns.items()} == {"snp_a1": ["0", "1"], "snp_a2": ["1", ""]}


def test_the_limit_counts_pairs_exactly(monkeypatch):
    # Locus 1 has 3 ordered choices, locus 2 has 4 and locus 3 has 2; none gives two equal haplotypes.
    genotypes = Genotypes.from_pairs([[[1, None], [None, None], [0, 1]], [[0, 0], [0, 1], [1, 1]]])
    monkeypatch.setattr("simstudy.estimators.haplotype.pairs.MAX_PAIRS", 13)
    assert len(possible_pairs(genotypes).weight) == 12 + 1
    monkeypatch.setattr("simstudy.estimators.haplotype.pairs.MAX_PAIRS", 12)
    with pytest.raises(InputError, match="13 haplotype pairs"):
        phase.resolve(genotypes)


@pytest.mark.parametrize(("loci", "advice"), [(30, "limit is 3,000,000: analyse fewer loci"), (80, "shorter window")])
def test_too_many_pairs_are_refused_at_once(loci, advice):
    genotypes = Genotypes.from_counts(np.random.default_rng(2).integers(0, 3, (5000, loci)))
    started = time.process_time()
    with pytest.raises(InputError, match=advice):
        haplotype_frequencies(genotypes)
    assert time.process_time() - started < 1
