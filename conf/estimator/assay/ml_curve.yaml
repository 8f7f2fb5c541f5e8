# The curve's parameters by maximum likelihood, with the LOD and LOQ
ml_curve:
  _target_: simstudy.estimators.assay.fitted_curve
