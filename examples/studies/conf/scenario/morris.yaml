# @package _global_
title: "Morris, White and Crowther (2019), Table 8"
generator: survival.trial
grid: {gamma: [1, 1.5]}
estimators: [exponential, weibull, cox]
estimator:
  exponential: {_target_: survival.exponential}
  weibull: {_target_: survival.weibull}
  cox: {_target_: survival.cox}
replicates: 1600
published: morris2019.csv
layout:
  rows: [measure, gamma]
  columns: [estimator]
  measures: [bias, coverage95, bias_eliminated_coverage, empirical_se, model_se, relative_error_model_se]
  scale: {coverage95: 100, bias_eliminated_coverage: 100}
