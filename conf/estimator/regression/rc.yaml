# Regression calibration, with SEs that allow for the calibration
rc:
  _target_: simstudy.estimators.regression.rc
