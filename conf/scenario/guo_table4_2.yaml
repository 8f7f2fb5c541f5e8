# @package _global_
# simstudy scenario=guo_table4_2
defaults: [_guo_chapter4, _self_]
title: "Guo (2010), Table 4.2: external calibration with a binary covariate"
aims: See how imputation under a normal model bears a binary covariate.
params: {covariate: binary}
grid:
  gamma_x: [0.4, 1.2]
  rho: [0.3, 0.6]
  sigma2: [0.25, 0.5]
notes:
  - >-
    MI-EC follows the text's rule, with T squared in its degrees of freedom where our copy has T. A parameter draw
    that implies a negative variance is repeated. CA takes its calibration line as known.
