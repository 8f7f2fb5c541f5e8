paper: Sinha and Yoo (2013)

readings:
  fixed_intercept:
    overrides: [params.beta_0=-2.5]
    chosen_after_seeing_table: true
    why: >-
      The paper gives no intercept, and says only that it was varied to give prevalences of 7 to 15%. The printed
      rates for the gamma exposure suggest a prevalence that rises with beta_1, as one intercept would make it. But -2.5
      takes it up to 22%, and -2 fits about as well. This paper's readings were picked from about 12,000 variants.
  negative_variance:
    block: {estimator: cml}
    recount: simstudy.reports.published.papers.sinha.negative_variance_does_not_reject
    chosen_after_seeing_table: true
    why: >-
      The CML fit often has a negative variance between sets, above all for the gamma exposure, and the paper gives no
      rule for that. Its likelihood has the logarithm of that variance, so a program may have counted such a fit as not
      rejecting. Scaling every gamma rate by 0.7 fits nearly as well, so the evidence for this cause is weak.
  repeated_block:
    scenarios: [sinha_table1]
    block: {estimator: [naive, rc], target: beta_1_eq_half}
    relabel: {target: beta_1_eq_beta_2}
    chosen_after_seeing_table: true
    why: >-
      Table 1's naive and RC rates for the test of beta_1 = 0.5 match those printed below them for the test of
      beta_1 = beta_2, as a second run of that test would.

checks:
  power_curves:
    function: simstudy.reports.published.papers.sinha.power_curves

conclusions:
  no_effect:
    claim: All three tests of no effect keep their level
    block: {estimator: [naive, rc, cml], target: beta_1_eq_0, beta_1: 0, measure: rejection}
    below: 0.075
  naive_is_more_powerful:
    claim: The naive test of no effect has more power than CML
    block: {estimator: naive, target: beta_1_eq_0, beta_1: [-0.2, 0.2], measure: rejection}
    above: cml
  uncorrected_tests_fail:
    claim: With a normal exposure, the naive and RC tests reject a true beta_1 = 0.5 or beta_1 = beta_2 too often
    block:
      {estimator: [naive, rc], target: [beta_1_eq_half, beta_1_eq_beta_2], beta_1: 0.5, exposure: normal, measure: rejection}
    above: 0.075
  cml_keeps_its_level:
    claim: CML keeps about its level for beta_1 = 0.5 and for beta_1 = beta_2
    block: {estimator: cml, target: [beta_1_eq_half, beta_1_eq_beta_2], beta_1: 0.5, measure: rejection}
    below: 0.075
