# @package _global_
# simstudy scenario=regression_methods
title: "Regression calibration and SIMEX in linear and logistic regression"
aims: Show the bias and coverage of each correction at moderate error, and where each stops working.
generator: simstudy.scenarios.regression.error_prone_cohort
family: regression
grid:
  outcome: [linear, logistic]
variants:
  replicates: {design: replicates}
  variance: {design: variance}
  two_exposures: {design: replicates, exposures: 2}
  internal: {design: internal}
  external: {design: external}
  narrow_external: {design: external, external_sd: 0.6}
  large_error: {reliability: 0.4}
  strong_effect: {beta_x: 2}
  skewed: {log_sd: 0.8}
estimators: [naive, rc, rc_error_model, simex]
estimator:
  simex: {simulations: 10}
replicates: 1000
layout:
  panels: [outcome]
  rows: [variant, estimator]
  columns: [measure]
  targets: [x]
  measures: [percent_bias, empirical_se, model_se, coverage95]
  scale: {coverage95: 100}
  labels:
    replicates: A quarter read twice
    variance: Known error variance
    two_exposures: Two exposures with correlated errors
    internal: Internal validation
    external: External validation
    narrow_external: External validation with 0.6 of the SD
    large_error: Reliability 0.4
    strong_effect: A coefficient of 2
    skewed: A lognormal exposure
notes:
  - >-
    Each study has 1,000 people, a coefficient of 0.5 for one SD of the exposure, and readings of reliability 0.7,
    unless its label says otherwise. 250 people are read twice or validated. Without a validation sample,
    rc_error_model is rc. SIMEX takes 10 data sets at each lambda here, and 100 by default.
