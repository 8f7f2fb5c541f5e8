paper: McShane et al. (2001)

readings:
  higher_prevalence:
    scenarios: [mcshane_table4]
    overrides: [params.prevalence=0.05]
    chosen_after_seeing_table: true
    why: >-
      The paper does not give the prevalence in its simulated cohort, and with skewed covariates the results depend on
      it. The scenario takes the example's 0.008. The value 0.05 was picked from five, so it is a fit and not a check.

conclusions:
  naive_undercovers:
    claim: The naive intervals for the two hormones cover too seldom
    scenarios: [mcshane_table2, mcshane_table3]
    block: {estimator: naive, target: [beta_t, beta_d], measure: coverage95}
    below: 0.925
  rc1_is_biased:
    claim: The first form of regression calibration is badly biased
    scenarios: [mcshane_table2, mcshane_table3]
    block: {estimator: rc1, target: beta_t, measure: percent_bias}
    above: 25
  corrections_remove_bias:
    claim: With 300 sets, conditional scores and the second form of regression calibration leave little bias
    scenarios: [mcshane_table3]
    block: {estimator: [conditional_scores, rc2], target: [beta_t, beta_d], measure: percent_bias}
    above: -10
    below: 10
  corrections_cover:
    claim: Conditional scores and the second form of regression calibration cover at about the nominal rate
    scenarios: [mcshane_table2, mcshane_table3]
    block: {estimator: [conditional_scores, rc2], measure: coverage95}
    above: 0.925
  skewness:
    claim: With skewed covariates, conditional scores are less biased than regression calibration
    scenarios: [mcshane_table4]
    block: {estimator: conditional_scores, target: [beta_t, beta_d], measure: abs_bias}
    below: rc2
  correction_lowers_rmse:
    claim: From 300 sets, correction lowers the RMSE for the hormones
    scenarios: [mcshane_table3]
    block: {estimator: [conditional_scores, rc2], target: [beta_t, beta_d], measure: rmse}
    below: naive
