# @package _global_
# simstudy scenario=assay_logistic
title: "Concentrations from a four-parameter logistic curve, with standards in duplicate"
aims: Check that the samples of an ordinary ELISA plate get a number, and that their 95% intervals cover.
generator: simstudy.scenarios.violations.assay_plate
grid:
  violation: [none, none_falling]
estimators: [full_bayes]
estimator:
  full_bayes: {_target_: simstudy.fit.measuring.estimates, method: full_bayes}
replicates: 1000
layout:
  rows: [violation, target]
  columns: [measure]
  measures: [bias, rmse, coverage95]
  scale: {coverage95: 100}
  labels:
    violation: Curve
    none: Rising
    none_falling: Falling
notes:
  - The true SD combines a constant with 4% of the response, and so is not of the fitted form.
