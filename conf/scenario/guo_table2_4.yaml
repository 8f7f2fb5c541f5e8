# @package _global_
# simstudy scenario=guo_table2_4
defaults: [guo_table2_3, _self_]
title: "Guo (2010), Table 2.4: the true concentration behind a reading, under a lognormal prior"
aims: Show how little the predictions of Table 2.3 change when log x has the prior N(0, 1000).
estimator:
  empirical_bayes: {prior: lognormal}
