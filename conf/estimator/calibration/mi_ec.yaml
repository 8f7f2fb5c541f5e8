# Multiple imputation for external calibration, with Reiter's rule (undercovers)
mi_ec:
  _target_: simstudy.estimators.calibration.mi_ec
  rule: reiter
