# Weighted efficient regression calibration: wrc averaged with ls_calib
werc:
  _target_: simstudy.estimators.calibration.werc
