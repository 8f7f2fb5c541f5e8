# @package _global_
# simstudy scenario=mcshane_table2
defaults: [_mcshane, _self_]
title: "McShane et al. (2001), Table 2: 111 matched sets"
aims: Compare three corrections for covariate error with the naive fit, in a study of the example's size.
estimators: [naive, conditional_scores, rc1, rc2]
