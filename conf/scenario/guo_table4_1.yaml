# @package _global_
# simstudy scenario=guo_table4_1
defaults: [_guo_chapter4, _self_]
title: "Guo (2010), Table 4.1: external calibration with an error-free covariate"
aims: Compare imputation with calibration that cannot allow for the covariate.
params: {beta: 1.1}
grid:
  gamma_x: [0.4, 1.2]
  rho: [0.3, 0.6]
  sigma2: [0.25, 0.5, 0.75]
notes:
  - The slope of W on X is the text's 1.1, which the printed figures follow; the table's own column says 1.
  - >-
    MI-EC follows the text's rule, with T squared in its degrees of freedom where our copy has T. A parameter draw
    that implies a negative variance is repeated. CA takes its calibration line as known.
