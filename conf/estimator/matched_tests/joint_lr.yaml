# Likelihood-ratio test on both samples, which holds its level where cml does not
joint_lr:
  _target_: simstudy.estimators.matched_tests.joint_lr
