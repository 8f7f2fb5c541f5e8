# @package _global_
# simstudy scenario=mcshane_table4
defaults: [_mcshane, _self_]
title: "McShane et al. (2001), Table 4: 111 matched sets, highly skewed covariates"
aims: Compare conditional scores with regression calibration when the true covariates are far from normal.
params:
  distribution: lognormal
  sd_t: 2.5238858928247927 # each variance equals its mean: 6.37 and 3.97
  sd_d: 1.9924858845171276
  error_share: 0.4
estimators: [conditional_scores, rc2]
layout:
  measures:
    [mean, percent_bias, model_se, empirical_se, rmse, median_abs_error, coverage90, coverage95, converged, se_available]
