# Multiple imputation from internal calibration; the error may be differential
mi0:
  _target_: simstudy.estimators.calibration.mi0
