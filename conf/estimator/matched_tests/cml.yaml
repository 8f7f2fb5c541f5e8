# Adjusted CML score test: T1 for the exposure alone, T2 for other hypotheses
cml:
  _target_: simstudy.estimators.matched_tests.cml
