# @package _global_
# The cells and the methods' settings of Guo's chapter III.
defaults: [_guo, _self_]
replicates: 500
grid:
  gamma_x: [0.3, 0.6]
  beta: [2, 1, 0.5]
  sigma2: [0.25, 0.5, 1]
exclude:
  - {beta: [2, 1], sigma2: [0.5, 1]}
estimator:
  naive: {rows: main}
  ca: {rows: main, se: bootstrap}
  rc: {rows: main, se: bootstrap}
  wrc: {rows: main, se: bootstrap}
  erc: {rows: main, se: bootstrap, weights: separate}
  werc: {rows: main, se: bootstrap, weights: separate}
layout:
  rows: [gamma_x, beta, sigma2, measure]
  columns: [estimator]
  targets: [gamma_x]
  order: {beta: [2, 1, 0.5]}
