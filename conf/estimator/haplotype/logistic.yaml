# Ordinary logistic regression on the reading and the expected haplotype counts
logistic:
  _target_: simstudy.estimators.haplotype.logistic
