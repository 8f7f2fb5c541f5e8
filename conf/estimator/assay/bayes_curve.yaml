# The posterior of the curve's parameters, with the LOD and LOQ
bayes_curve:
  _target_: simstudy.estimators.assay.bayes_curve
