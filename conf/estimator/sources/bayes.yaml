# The Gibbs sampler as printed (Raghunathan and Siscovick 1998); not identified
bayes:
  _target_: simstudy.estimators.sources.bayes
