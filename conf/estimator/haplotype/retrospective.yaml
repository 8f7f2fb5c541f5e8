# The likelihood of genotypes and readings given disease status
retrospective:
  _target_: simstudy.estimators.haplotype.retrospective
