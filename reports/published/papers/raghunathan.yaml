paper: Raghunathan and Siscovick (1998)
# A model that is not identified, with a prior that is flat along the free direction, has an improper posterior.
improper_posterior_messages: [model is not identified]

checks:
  naive_against_table_3:
    block: {estimator: naive}
    function: simstudy.reports.published.papers.raghunathan.naive_against_table_3

conclusions:
  bayes_is_unbiased:
    claim: The Bayes estimate is almost unbiased
    block: {estimator: bayes, measure: percent_bias}
    above: -10
    below: 10
  bayes_is_accurate:
    claim: The Bayes estimate is nearer to the truth than the naive one
    block: {estimator: bayes, measure: median_abs_error}
    below: naive
  naive_undercovers:
    claim: The naive intervals cover too seldom
    block: {estimator: naive, measure: coverage95}
    below: 0.925
