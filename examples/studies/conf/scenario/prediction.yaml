# @package _global_
title: Selection and prediction after backward elimination
generator: selection.regression
grid: {n: [30, 100]}
estimators: [backward]
estimator:
  backward: {_target_: selection.backward, grid: {alpha: [0.01, 0.157, 1]}}
score: selection.prediction_error
replicates: 1000
layout:
  panels: [measure]
  rows: [n, alpha]
  columns: [target]
  measures: [reported, mean]
  labels: {reported: Selected}
  digits: 2
