# Efficient regression calibration: rc averaged with ls_calib
erc:
  _target_: simstudy.estimators.calibration.erc
