# Conditional logistic regression on the measured covariates
naive:
  _target_: simstudy.estimators.matched.naive
