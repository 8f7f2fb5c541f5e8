# The EM with bootstrap SEs (Raghunathan and Siscovick 1998); not identified unless anchored
em:
  _target_: simstudy.estimators.sources.em
