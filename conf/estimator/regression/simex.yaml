# Simulation-extrapolation (SIMEX) with a quadratic extrapolant
simex:
  _target_: simstudy.estimators.regression.simex
