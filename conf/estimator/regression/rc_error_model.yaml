# Regression calibration that takes only the error model from the validation sample
rc_error_model:
  _target_: simstudy.estimators.regression.rc_error_model
