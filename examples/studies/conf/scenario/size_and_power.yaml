# @package _global_
title: Size and power of three tests of location
generator: two_groups.samples
variants:
  balanced: {sizes: [20, 20], sd: 1}
  small_and_spread: {sizes: [30, 10], sd: 2}
  large_and_spread: {sizes: [10, 30], sd: 2}
grid:
  shift: [0, 1]
  errors:
    normal: {_target_: scipy.stats.norm}
    heavy: {_target_: scipy.stats.t, df: 5}
estimators: [student, welch, wilcoxon]
estimator:
  student: {_target_: two_groups.t_test}
  welch: {_target_: two_groups.t_test, pooled: false}
  wilcoxon: {_target_: two_groups.rank_sum}
replicates: 2000
layout:
  average: [errors]
  rows: [shift, sizes, sd]
  columns: [estimator, measure]
  measures: [rejection01, rejection05, rejection10]
  labels: {student: Student, welch: Welch, wilcoxon: Wilcoxon, sd: SD, rejection01: "1%", rejection05: "5%", rejection10: "10%"}
  digits: 3
  mcse: footnote
  label: tab:size-and-power
