# The pseudolikelihood with the reading taken for the exposure
naive:
  _target_: simstudy.estimators.haplotype.naive
