# Weighted regression calibration, for error that grows with the value
wrc:
  _target_: simstudy.estimators.calibration.wrc
