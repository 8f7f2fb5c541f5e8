# @package _global_
# The design and the methods' settings of Guo's chapter IV.
defaults: [_guo, _self_]
replicates: 1000
params: {calibration: external, covariate: normal}
estimators: [naive, ca, rp, mi_ec]
estimator:
  ca: {se: fixed}
  rp: {se: bootstrap}
layout:
  rows: [gamma_x, rho, sigma2, measure]
  columns: [target, estimator]
  targets: [gamma_x, gamma_z]
