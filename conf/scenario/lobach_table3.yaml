# @package _global_
# simstudy scenario=lobach_table3
defaults: [_lobach, _self_]
title: "Lobach et al. (2008), Table 3: Wald and likelihood-ratio intervals for the interaction"
aims: Compare the coverage of the two intervals as the error grows, with half of the genotypes missing.
replicates: 750
params: {missing: 0.5}
grid:
  xi: [0.1, 0.15, 0.2, 0.25]
estimators: [pseudolikelihood, pseudolikelihood_arlr]
estimator:
  pseudolikelihood_arlr: {targets: [beta_xg]}
layout:
  panels: [target]
  rows: [estimator, measure]
  columns: [xi]
  targets: [beta_xg]
  measures: [mean, median, coverage95]
  printed_only: true
  labels: {xi: Error variance, pseudolikelihood: "Pseudolikelihood, Wald"}
notes:
  - >-
    The paper gives no alleles, so we use a single locus that distinguishes haplotype h3 from the others.
    Whole genotypes are missing at random.
