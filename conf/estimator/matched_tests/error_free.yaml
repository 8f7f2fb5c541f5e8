# Score test on the true exposure, which only a simulation has
error_free:
  _target_: simstudy.estimators.matched_tests.error_free
