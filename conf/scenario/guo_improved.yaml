# @package _global_
# simstudy scenario=guo_improved
defaults: [_guo, _self_]
title: "Two repairs to Guo's imputation methods for external calibration, beside the originals"
aims: See whether the nested rule mends MI-EC's intervals, and a proper prior those of the Gibbs samplers.
replicates: 1000
params: {calibration: external}
variants:
  power_moderate: {mean_x: 4, alpha: 0.4, gamma_x: 0.6, beta: 0.5, sigma2: 0.25}
  power_large: {mean_x: 4, alpha: 0.4, gamma_x: 0.3, beta: 0.5, sigma2: 1}
  covariate_small: {covariate: normal, beta: 1.1, gamma_x: 0.4, rho: 0.3, sigma2: 0.25}
  covariate_large: {covariate: normal, beta: 1.1, gamma_x: 1.2, rho: 0.6, sigma2: 0.75}
estimators: [mi_ec, mi_ec_nested, mind0, mind0_proper, mind_alpha, mind_alpha_proper]
layout:
  panels: [variant]
  rows: [estimator]
  columns: [measure]
  targets: [gamma_x]
  measures: [bias, empirical_se, model_se, rmse, coverage95]
  scale: {rmse: 1, coverage95: 100}
  labels:
    power_moderate: "Table 3.3: gamma_x = 0.6, beta = 0.5, sigma2 = 0.25"
    power_large: "Table 3.3: gamma_x = 0.3, beta = 0.5, sigma2 = 1"
    covariate_small: "Table 4.1: gamma_x = 0.4, rho = 0.3, sigma2 = 0.25"
    covariate_large: "Table 4.1: gamma_x = 1.2, rho = 0.6, sigma2 = 0.75"
notes:
  - >-
    The repairs are not in the dissertation. The proper prior is uniform on the outcome's residual variance, up to
    100 times the outcome's variance. Only MIND-alpha models the changing error variance of Table 3.3's cells.
