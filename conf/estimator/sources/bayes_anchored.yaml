# The Gibbs sampler, identified by one report whose bias is known
bayes_anchored:
  _target_: simstudy.estimators.sources.bayes_anchored
