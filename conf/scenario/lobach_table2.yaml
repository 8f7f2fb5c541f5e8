# @package _global_
# simstudy scenario=lobach_table2
defaults: [_lobach, _self_]
title: "Lobach et al. (2008), Table 2: a continuous exposure with large error, prevalence unknown"
aims: Compare the pseudolikelihood with a fit that ignores the error, with all or half of the genotypes.
params: {prevalence: unknown}
grid:
  missing: [0, 0.5]
estimators: [naive, pseudolikelihood]
layout:
  panels: [missing]
  rows: [target]
  columns: [estimator, measure]
  targets: [beta_0, beta_g, beta_x, beta_xg, pr_h3, pr_d, eta_1, eta_2]
  measures: [bias, mse]
  labels: {missing: Share of genotypes missing}
notes:
  - >-
    Departures from the paper's text: the true prevalence is 0.012, as its risk model implies, not the printed
    0.046; and its "RMSE" is compared with our MSE. It gives no alleles, so we use a single locus that
    distinguishes haplotype h3 from the others.
