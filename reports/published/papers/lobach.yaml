paper: Lobach et al. (2008)

readings:
  fixed_prevalence:
    scenarios: [lobach_table2]
    overrides: [params.prevalence=known]
    chosen_after_seeing_table: true
    why: >-
      The printed intercepts vary far less than the stated search for the prevalence makes them, so the fits seem to
      have held it fixed. The paper gives no such value. This reading takes the true one, and fits none to the table.
  no_genotypes_missing:
    scenarios: [lobach_table2]
    block: {estimator: pseudolikelihood, missing: 0.5}
    relabel: {missing: 0}
    chosen_after_seeing_table: true
    why: >-
      The proposed method's MSEs with half of the genotypes missing are close to those with none missing, and two are
      below the information bound. So its genotypes may not have been removed.

checks:
  prevalence:
    scenarios: [lobach_table2]
    block: {target: pr_d}
    function: simstudy.reports.published.papers.lobach.prevalence
  information_bound:
    scenarios: [lobach_table2]
    block: {estimator: pseudolikelihood, target: [beta_g, beta_x, beta_xg], measure: mse}
    function: simstudy.reports.published.papers.lobach.information_bound

conclusions:
  naive_is_attenuated:
    claim: Ignoring the error badly attenuates the exposure's effect and the interaction
    scenarios: [lobach_table2]
    block: {estimator: naive, target: [beta_x, beta_xg], measure: percent_bias}
    below: -25
  pseudolikelihood_removes_bias:
    claim: The pseudolikelihood leaves little bias in the log odds ratios
    scenarios: [lobach_table1, lobach_table2]
    block: {estimator: pseudolikelihood, target: [beta_g, beta_x, beta_xg], measure: percent_bias}
    above: -25
    below: 25
  ratio_intervals_cover:
    claim: The likelihood-ratio intervals cover at about the nominal rate
    scenarios: [lobach_table3]
    block: {estimator: pseudolikelihood_arlr, target: beta_xg, measure: coverage95}
    above: 0.925
  wald_intervals_fail:
    claim: The Wald intervals cover far too seldom
    scenarios: [lobach_table3]
    block: {estimator: pseudolikelihood, target: beta_xg, measure: coverage95}
    below: 0.9
