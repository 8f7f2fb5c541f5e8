# The curve's parameters with alpha from a regression of log squared residuals, and the LOD and LOQ
regression_curve:
  _target_: simstudy.estimators.assay.fitted_curve
  alpha: regression
