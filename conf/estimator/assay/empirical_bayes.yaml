# Posterior of each concentration, taking the maximum likelihood curve as known (Guo 2010)
empirical_bayes:
  _target_: simstudy.estimators.assay.empirical_bayes
