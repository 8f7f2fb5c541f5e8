# Concentrations read off the least-squares curve, with no interval
conventional:
  _target_: simstudy.estimators.assay.conventional
