# @package _global_
# simstudy scenario=sinha_table1
defaults: [_sinha, _self_]
title: "Sinha and Yoo (2013), Table 1: rejection rates at the 5% level when W = 0.5 + X + U"
aims: Compare the level and power of the naive, regression calibration and CML score tests.
grid:
  exposure: [normal, gamma]
  beta_1: [-0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
  m: [25, 50]
  kappa: [0.25, 0.5]
estimators: [error_free, naive, rc, cml]
layout:
  panels: [exposure, target]
  rows: [beta_1]
  columns: [estimator, m, kappa]
  printed_only: true
notes:
  - >-
    The test without error does not depend on m or kappa, and the naive test does not depend on m. The paper prints
    each such figure once, and it is shown here under the smallest m and kappa that apply.
  - >-
    Departures from the paper's text: CML is adjusted through the efficient score, since the printed T1
    adjustment almost never rejects; its derivatives and calibration equations are corrected; and sets are
    matched exactly in an infinite cohort. RC keeps the printed adjustment, which is m squared times too small.
    The prevalence (11%) and the gamma's rate (root 2) are assumed. No variance estimate is truncated at zero.
