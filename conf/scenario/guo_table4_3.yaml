# @package _global_
# simstudy scenario=guo_table4_3
defaults: [_guo_chapter4, _self_]
title: "Guo (2010), Table 4.3: external calibration with a log-normal true value"
aims: See how imputation under a normal model bears a skewed true value.
params: {distribution: lognormal, gamma_x: 0.4}
grid:
  phi: [0.25, 0.5, 1]
  ratio: [0.25, 0.5]
layout:
  rows: [phi, ratio, measure]
notes:
  - >-
    MI-EC follows the text's rule, with T squared in its degrees of freedom where our copy has T. A parameter draw
    that implies a negative variance is repeated. CA takes its calibration line as known.
