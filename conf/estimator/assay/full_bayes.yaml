# Posterior of each concentration, allowing for the curve's uncertainty (Guo 2010)
full_bayes:
  _target_: simstudy.estimators.assay.full_bayes
