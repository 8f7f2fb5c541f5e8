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
  rows: [n, alpha]
  columns: [target]
  targets: ["b[0]", "b[1]", "b[2]", "b[3]", "b[4]"]
  measures: [reported]
  labels: {reported: Selection rate}
  digits: 2
  mcse: footnote
