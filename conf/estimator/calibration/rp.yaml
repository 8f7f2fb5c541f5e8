# Regression prediction: calibration that ignores the other covariates
rp:
  _target_: simstudy.estimators.calibration.rp
