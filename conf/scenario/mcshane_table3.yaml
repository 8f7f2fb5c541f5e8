# @package _global_
# simstudy scenario=mcshane_table3
defaults: [mcshane_table2, _self_]
title: "McShane et al. (2001), Table 3: 300 matched sets"
aims: Compare three corrections for covariate error with the naive fit, in a larger study.
params: {sets: 300}
