# The conventional approach: invert the calibration line (still attenuated)
ca:
  _target_: simstudy.estimators.calibration.ca
