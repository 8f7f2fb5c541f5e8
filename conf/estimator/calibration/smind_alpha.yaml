# Simplified mind_alpha, with variance a power of the surrogate (Guo's prior)
smind_alpha:
  _target_: simstudy.estimators.calibration.smind_alpha
  prior: jeffreys
