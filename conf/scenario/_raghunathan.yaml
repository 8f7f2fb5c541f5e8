# @package _global_
# What Raghunathan and Siscovick's scenarios share. The generator's defaults are their Table 3.
generator: simstudy.scenarios.sources.dietary_study
family: sources
grid:
  distribution: [normal, chi2]
  setting: [1, 2]
layout:
  rows: [distribution, setting]
  columns: [measure, estimator]
  measures: [bias, mse, coverage95]
  scale: {coverage95: 100, converged: 100}
  labels:
    distribution: Distribution
    setting: Simulation
    normal: Normal
    chi2: Chi-squared
    naive: Naive
    bayes: Bayes
    bayes_anchored: Anchored Bayes
    em: EM
