# @package _global_
# What the scenarios that measure the checks of `simstudy fit` share.
aims: Measure the checks' false alarms on sound studies, and their power against each violation.
estimators: [checks]
estimator:
  checks: {_target_: simstudy.fit.measuring.warned}
replicates: 1000
layout:
  rows: [violation]
  columns: [measure]
  measures: [rejection]
  scale: {rejection: 100}
  labels:
    rejection: Studies with a failed check
