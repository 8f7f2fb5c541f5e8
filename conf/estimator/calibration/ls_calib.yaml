# Least squares in the internal calibration sample alone
ls_calib:
  _target_: simstudy.estimators.calibration.ls_calib
