# Multiple imputation, non-differential error of constant variance (Guo's prior)
mind0:
  _target_: simstudy.estimators.calibration.mind0
  prior: jeffreys
