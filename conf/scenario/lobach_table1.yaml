# @package _global_
# simstudy scenario=lobach_table1
defaults: [_lobach, _self_]
title: "Lobach et al. (2008), Table 1: a binary variant and a misclassified binary exposure"
aims: Compare the pseudolikelihood with the full retrospective likelihood and with ordinary logistic regression.
generator: simstudy.scenarios.haplotype.binary_study
grid:
  prevalence: [known, unknown]
estimators: [logistic, retrospective, pseudolikelihood]
layout:
  panels: [prevalence]
  rows: [target]
  columns: [estimator, measure]
  targets: [beta_0, beta_g, beta_x, beta_xg, pr_x, pr_g, pr_d]
  measures: [bias, rmse]
notes:
  - >-
    Departures from the paper's text: half the population is exposed, not a tenth, and the two
    misclassification rates are exchanged, as its prevalence and logistic column require. It gives no range
    for an unknown prevalence, so we search the grid of its section 3.2.
