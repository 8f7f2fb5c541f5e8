# Conditional scores (McShane et al. 2001), with jackknife SEs
conditional_scores:
  _target_: simstudy.estimators.matched.conditional_scores
