# Regression calibration score test, adjusted for the calibration slope's variance
rc_adjusted:
  _target_: simstudy.estimators.matched_tests.rc_adjusted
