# Lobach's pseudolikelihood, with sandwich standard errors and Wald intervals
pseudolikelihood:
  _target_: simstudy.estimators.haplotype.pseudolikelihood
