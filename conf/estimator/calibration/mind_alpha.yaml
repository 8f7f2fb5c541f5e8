# Multiple imputation, error variance a power of the true value (Guo's prior)
mind_alpha:
  _target_: simstudy.estimators.calibration.mind_alpha
  prior: jeffreys
