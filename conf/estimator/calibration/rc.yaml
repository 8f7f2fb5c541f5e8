# Regression calibration
rc:
  _target_: simstudy.estimators.calibration.rc
