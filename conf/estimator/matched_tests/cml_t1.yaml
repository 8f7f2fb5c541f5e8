# CML score test T1: model-based, calibration taken as known
cml_t1:
  _target_: simstudy.estimators.matched_tests.cml
  variance: model
  adjust: false
