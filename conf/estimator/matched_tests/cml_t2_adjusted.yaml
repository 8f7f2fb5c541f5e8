# CML score test T2, adjusted for the calibration sample
cml_t2_adjusted:
  _target_: simstudy.estimators.matched_tests.cml
  variance: sandwich
