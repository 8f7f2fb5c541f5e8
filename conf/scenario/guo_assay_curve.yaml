# @package _global_
# simstudy scenario=guo_assay_curve
title: "The variance exponent and the detection limits from a serial dilution, after Guo (2010), chapter II"
aims: Compare the three estimates of alpha in Guo's Table 2.1, with many standards and with few.
generator: simstudy.scenarios.assay.serial_dilution
family: assay
grid:
  repeats: [30, 3]
estimators: [regression_curve, ml_curve, bayes_curve]
replicates: 1000
layout:
  panels: [target]
  rows: [repeats, estimator]
  targets: [alpha, beta_1, lod, loq]
  measures: [mean, bias, empirical_se, coverage95]
  scale: {coverage95: 100}
  order: {repeats: [30, 3]}
  labels:
    repeats: Repeats of each standard
    regression_curve: Regression
    ml_curve: Maximum likelihood
    bayes_curve: Bayes
notes:
  - This simulation is not in the paper. Its standards are those of guo_assay.
