# @package _global_
# simstudy scenario=sinha_improved
defaults: [_sinha, _self_]
title: "A joint likelihood-ratio test beside Sinha and Yoo's CML test, with 25 people for calibration"
aims: See whether refitting the calibration under the hypothesis repairs the level, and what it does to power.
grid:
  exposure: [normal, gamma]
  beta_1: [-0.2, 0, 0.2, 0.3, 0.5, 0.7]
  delta_1: [1, 0.75]
  kappa: [0.25, 0.5]
estimators: [cml, joint_lr]
layout:
  panels: [exposure, target]
  rows: [beta_1, estimator]
  columns: [delta_1, kappa]
  order: {delta_1: [1, 0.75]}
notes:
  - >-
    The joint test is not in the paper. Each panel's middle beta_1 makes its hypothesis true, so those rows
    are levels and should be 0.05; the others are power. delta_1 is 1 in the paper's Table 1 and 0.75 in Table 2.
