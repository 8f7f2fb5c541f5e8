# CML score test T2: sandwich, calibration taken as known
cml_t2:
  _target_: simstudy.estimators.matched_tests.cml
  variance: sandwich
  adjust: false
