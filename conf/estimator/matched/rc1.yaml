# Regression calibration of the control-minus-case differences (overcorrects; prefer ridged_scores)
rc1:
  _target_: simstudy.estimators.matched.rc1
