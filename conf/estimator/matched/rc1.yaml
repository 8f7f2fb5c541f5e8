# Regression calibration of the control-minus-case differences (overcorrects)
rc1:
  _target_: simstudy.estimators.matched.rc1
