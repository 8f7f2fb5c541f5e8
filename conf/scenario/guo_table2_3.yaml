# @package _global_
# simstudy scenario=guo_table2_3
title: "Guo (2010), Table 2.3: the true concentration behind a reading, under a flat prior"
aims: Show how uncertain a concentration is, above and below the limit of quantification.
generator: simstudy.scenarios.assay.reading_on_curve
family: assay
grid:
  x_star: [2.838, 1.4203, 0.5696, 0.4279, 0.2862, 0.1019]
estimators: [empirical_bayes]
replicates: 1
summaries: posterior
layout:
  rows: [x_star]
  columns: [measure]
  measures: [posterior_mean, posterior_sd, hpd_lower, hpd_upper]
  order: {x_star: [2.838, 1.4203, 0.5696, 0.4279, 0.2862, 0.1019]}
  labels:
    x_star: Read off the curve
    empirical_bayes: Empirical Bayes
notes:
  - >-
    Departures from the paper's text: the variance is sigma2 x^(2 alpha), which its tables follow, where our copy
    of equation 2.2 has x^alpha; and concentrations are in the units of Table 2.2, a hundredth of those printed.
    The curve is Table 2.2's. The full Bayes columns need the unpublished standards, and are left out.
