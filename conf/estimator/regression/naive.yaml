# Regression on the mean reading, ignoring its error
naive:
  _target_: simstudy.estimators.regression.naive
