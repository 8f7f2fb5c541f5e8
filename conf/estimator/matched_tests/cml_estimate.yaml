# CML estimates of the log odds ratios, with standard errors
cml_estimate:
  _target_: simstudy.estimators.matched_tests.cml_estimate
