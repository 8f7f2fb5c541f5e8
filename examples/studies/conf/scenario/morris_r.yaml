# @package _global_
# The same data sets, with the Cox model from R's survival package.
defaults: [morris, _self_]
estimator:
  cox: {_target_: "survival.R:cox"}
