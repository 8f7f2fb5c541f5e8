# @package _global_
# simstudy scenario=NAME
title: A regression slope when the covariate is measured with error
aims: See how far error biases least squares, and whether a second measurement repairs it.

generator: NAME.generate
params: # the same in every cell
  slope: 0.5
grid: # every combination is a cell
  n: [50, 200]
  error_sd: [0.5, 1]

estimators: [naive, instrumental] # those to run
estimator: # where each is, and any settings that it takes
  naive: {_target_: NAME.naive}
  instrumental: {_target_: NAME.instrumental}

replicates: 1000
