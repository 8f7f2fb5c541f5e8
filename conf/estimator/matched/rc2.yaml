# Regression calibration of each person's covariates
rc2:
  _target_: simstudy.estimators.matched.rc2
