# @package _global_
# What Guo's calibration scenarios share: 400 people in the main sample and 100 in the calibration sample.
generator: simstudy.scenarios.calibration.calibration_study
family: calibration
layout:
  measures: [abs_bias, rmse, noncoverage95]
  scale: {abs_bias: 1000, rmse: 1000, noncoverage95: 1000}
  labels:
    naive: Naive
    ca: CA
    rc: RC
    rp: RP
    ls_calib: LSCalib
    erc: ERC
    wrc: WRC
    werc: WERC
    mi0: MI0
    mind0: MIND0
    mind_alpha: MIND-alpha
    smind_alpha: SMIND-alpha
    mi_ec: MI-EC
    mi_ec_nested: MI-EC, nested rule
    mind0_proper: MIND0, proper prior
    mind_alpha_proper: MIND-alpha, proper prior
    smind_alpha_proper: SMIND-alpha, proper prior
