# CML score test T1, adjusted for the calibration sample
cml_t1_adjusted:
  _target_: simstudy.estimators.matched_tests.cml
  variance: model
