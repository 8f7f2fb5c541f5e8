# Corrects for the error without assuming that genes and exposure are independent
prospective:
  _target_: simstudy.estimators.haplotype.prospective
