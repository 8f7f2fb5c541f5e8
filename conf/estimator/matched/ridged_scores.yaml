# Conditional scores with a ridge, which has a root where the paper's has none
ridged_scores:
  _target_: simstudy.estimators.matched.ridged_scores
