# @package _global_
# simstudy scenario=guo_table3_1
defaults: [_guo_chapter3, _self_]
title: "Guo (2010), Table 3.1: internal calibration, constant error variance"
aims: Compare regression calibration with multiple imputation that does or does not assume non-differential error.
estimators: [naive, ca, rc, ls_calib, erc, mi0, mind0]
notes:
  - >-
    Left unstated in the text: Naive, CA and RC regress the outcome in the main sample only, and imputation
    intervals use Rubin's t distribution.
