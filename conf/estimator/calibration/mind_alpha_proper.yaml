# mind_alpha with a proper prior, which external calibration needs
mind_alpha_proper:
  _target_: simstudy.estimators.calibration.mind_alpha
  prior: proper
