# @package _global_
# What McShane's scenarios share. The generator's defaults are the design of Table 2.
generator: simstudy.scenarios.matched.hormone_study
family: matched
replicates: 1000
layout:
  panels: [estimator]
  rows: [measure]
  columns: [target]
  measures: [mean, percent_bias, model_se, empirical_se, rmse, median_abs_error, coverage90, coverage95, converged]
  scale: {coverage90: 100, coverage95: 100, converged: 100, se_available: 100, rejection: 100}
  labels:
    naive: Naive analysis
    conditional_scores: Conditional scores
    rc1: Regression calibration 1
    rc2: Regression calibration 2
    ridged_scores: Ridged conditional scores
    mean: Average estimate
    model_se: Average SE estimate
notes:
  - >-
    Departures from the paper's text: batch effects are left out, since its tables behave as if there were none.
    The error covariance has the within-batch variance, where our copy of section 3 has the batch variance. The
    paper does not give the covariates' distribution or the prevalence, so these are inferred or assumed.
