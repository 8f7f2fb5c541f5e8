# @package _global_
# simstudy scenario=guo_table3_2
defaults: [_guo_chapter3, _self_]
title: "Guo (2010), Table 3.2: internal calibration, error variance a power of X"
aims: See what modelling the error variance gains when it grows with the true value.
params: {mean_x: 4, alpha: 0.4}
estimators: [naive, ca, rc, ls_calib, mind0, mi0, wrc, werc, mind_alpha, smind_alpha]
notes:
  - >-
    Departure from the text: X has mean 4, not 0. That is inferred from the printed naive and CA columns,
    so their agreement does not confirm it. The text only sketches SMIND-alpha; ours is a reconstruction.
