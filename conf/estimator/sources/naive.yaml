# Logistic regression on the report y, taken at face value
naive:
  _target_: simstudy.estimators.sources.naive
