# Score test that takes the surrogate for the exposure
naive:
  _target_: simstudy.estimators.matched_tests.naive
