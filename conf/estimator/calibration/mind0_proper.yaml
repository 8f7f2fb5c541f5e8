# mind0 with a proper prior, which external calibration needs
mind0_proper:
  _target_: simstudy.estimators.calibration.mind0
  prior: proper
