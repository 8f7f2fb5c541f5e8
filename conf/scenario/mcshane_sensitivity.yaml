# @package _global_
# simstudy scenario=mcshane_sensitivity
defaults: [_mcshane, _self_]
title: "McShane et al. (2001), sections 7.2 and 7.3: variations on Table 2"
aims: See how the corrections bear other correlations, outlying errors, larger effects and errors, and skewness.
variants:
  height_correlated: {corr_th: 0.7, corr_dh: 0.7}
  outlier_errors: {outlier_share: 0.1}
  large_effects: {beta_t: 2.64, beta_d: -3.42}
  large_error: {error_scale: 3}
  skewed_300: {sets: 300, distribution: lognormal, sd_t: 2.5238858928247927, sd_d: 1.9924858845171276, error_share: 0.4}
  null_effect: {beta_t: 0}
  sets_500: {sets: 500}
estimators: [naive, conditional_scores, rc1, rc2]
layout:
  panels: [variant]
  rows: [estimator, measure]
  targets: [beta_t, beta_d, beta_h]
  measures: [abs_bias, empirical_se, rmse, coverage95, rejection, converged, se_available]
  labels:
    height_correlated: Height correlated 0.7 with both hormones
    outlier_errors: A tenth of the errors at 3 SDs, unknown to the analyst
    large_effects: beta_t and beta_d tripled
    large_error: Error covariance tripled
    skewed_300: Skewed covariates, 300 sets
    null_effect: beta_t = 0
    sets_500: 500 sets
