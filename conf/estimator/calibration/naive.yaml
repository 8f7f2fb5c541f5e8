# Least squares on the surrogate, ignoring its error
naive:
  _target_: simstudy.estimators.calibration.naive
