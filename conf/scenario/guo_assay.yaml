# @package _global_
# simstudy scenario=guo_assay
title: "Prediction intervals from a serial dilution, after Guo (2010), chapter II"
aims: Check that the 95% intervals for a true concentration cover it, with many standards and with few.
generator: simstudy.scenarios.assay.serial_dilution
family: assay
grid:
  repeats: [30, 3]
estimators: [empirical_bayes, full_bayes, empirical_bayes_lognormal, full_bayes_lognormal, constant_variance]
estimator:
  empirical_bayes_lognormal: {_target_: simstudy.estimators.assay.empirical_bayes, prior: lognormal}
  full_bayes_lognormal: {_target_: simstudy.estimators.assay.full_bayes, prior: lognormal}
  constant_variance: {_target_: simstudy.estimators.assay.full_bayes, alpha: 0}
replicates: 1000
layout:
  panels: [measure]
  rows: [repeats, estimator]
  columns: [target]
  measures: [coverage95, bias, rmse]
  scale: {coverage95: 100}
  order: {repeats: [30, 3]}
  labels:
    repeats: Repeats of each standard
    empirical_bayes: Empirical Bayes
    full_bayes: Full Bayes
    empirical_bayes_lognormal: Empirical Bayes, lognormal prior
    full_bayes_lognormal: Full Bayes, lognormal prior
    constant_variance: Full Bayes, constant variance
notes:
  - >-
    This simulation is not in the paper. It has the paper's eight twofold dilutions and the curve of its
    Table 2.2; the highest standard, 8, is assumed. Each target is a sample of that true concentration, read
    once, and the true LOQ is 0.61. Below the lowest standard the fitted SD is held constant.
