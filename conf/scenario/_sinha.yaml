# @package _global_
# What Sinha and Yoo's scenarios share. A cell tests the hypotheses that the paper tests at its beta_1.
generator: simstudy.scenarios.matched_calibration.surrogate_study
family: matched_tests
replicates: 2000
layout:
  measures: [rejection]
  targets: [beta_1_eq_0, beta_1_eq_half, beta_1_eq_beta_2]
  labels:
    beta_1_eq_0: "H0: beta_1 = 0"
    beta_1_eq_half: "H0: beta_1 = 0.5"
    beta_1_eq_beta_2: "H0: beta_1 = beta_2"
    error_free: No error
    naive: Naive
    rc: RC
    rc_adjusted: RC, adjusted
    cml: CML
    joint_lr: Joint LR
