# mi_ec with Rubin's rule for nested imputations
mi_ec_nested:
  _target_: simstudy.estimators.calibration.mi_ec
  rule: nested
