# smind_alpha with a proper prior, which external calibration needs
smind_alpha_proper:
  _target_: simstudy.estimators.calibration.smind_alpha
  prior: proper
