# @package _global_
# simstudy scenario=mcshane_improved
defaults: [mcshane_table4, _self_]
title: "Ridged conditional scores beside McShane's methods, on the skewed design of Table 4"
aims: See whether a ridge gives a sound estimate where the conditional score has no root.
estimators: [naive, conditional_scores, rc1, rc2, ridged_scores]
layout:
  panels: [measure]
  rows: [estimator]
  measures: [converged, se_available, percent_bias, rmse, median_abs_error, coverage95]
notes:
  - >-
    The ridged score is not in the paper. Each measure is over the replicates that have the figure, so those
    of conditional scores leave out its hardest data sets.
