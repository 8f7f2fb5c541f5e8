# @package _global_
# simstudy scenario=guo_table3_3
defaults: [_guo_chapter3, _self_]
title: "Guo (2010), Table 3.3: external calibration, error variance a power of X"
aims: Compare the corrections when the calibration sample has no outcomes.
params: {calibration: external, mean_x: 4, alpha: 0.4}
estimators: [naive, ca, rc, mind0, wrc, mind_alpha, smind_alpha]
notes:
  - >-
    Departure from the text: X has mean 4, not 0. That is inferred from the printed naive and CA columns,
    so their agreement does not confirm it. The text only sketches SMIND-alpha; ours is a reconstruction.
  - >-
    With external calibration the stated prior gives an improper posterior, so the imputation results at large
    error depend on the length of the chains. guo_improved shows a proper prior.
