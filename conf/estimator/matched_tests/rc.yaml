# Regression calibration score test as the tables ran it (in effect unadjusted)
rc:
  _target_: simstudy.estimators.matched_tests.rc
