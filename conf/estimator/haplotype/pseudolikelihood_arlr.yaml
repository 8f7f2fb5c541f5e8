# Lobach's pseudolikelihood, with adjusted likelihood-ratio tests and profile intervals
pseudolikelihood_arlr:
  _target_: simstudy.estimators.haplotype.pseudolikelihood_arlr
