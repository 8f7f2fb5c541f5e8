paper: Guo (2010)
improper_posterior_messages: [gives an improper posterior]

readings:
  bootstrap_mean:
    scenarios: [guo_table3_1, guo_table3_2, guo_table3_3, guo_table4_1, guo_table4_2, guo_table4_3]
    overrides:
      - estimator.rc.bootstrap_mean=true
      - estimator.wrc.bootstrap_mean=true
      - estimator.rp.bootstrap_mean=true
    chosen_after_seeing_table: true
    why: >-
      The printed RC, WRC and RP estimates may be the means of the bootstrap estimates that give their SEs. As the text
      defines them, RP and the naive fit have the same estimate of gamma_z, yet some of those printed entries differ.
  listing_draw:
    scenarios: [guo_table4_1, guo_table4_2, guo_table4_3]
    overrides: [estimator.mi_ec.parameter_draw=listing, estimator.mi_ec.df=11]
    chosen_after_seeing_table: true
    why: >-
      MI-EC may have drawn its parameters as the R listing of section 4.7 does, and taken its intervals on the 11
      degrees of freedom that the text keeps for a negative variance. The listing has no combining code to confirm
      that, and this pair was the best of eight.

checks:
  information_bound:
    scenarios: [guo_table3_1, guo_table3_2]
    block: {estimator: [ls_calib, erc, werc, mi0, mind0, mind_alpha, smind_alpha], measure: rmse}
    function: simstudy.reports.published.papers.guo.information_bound

conclusions:
  conventional_is_biased:
    claim: Inverting the calibration line leaves more bias than imputation does
    scenarios: [guo_table3_1, guo_table3_2]
    block: {estimator: ca, target: gamma_x, measure: abs_bias}
    above: mind0
  imputation_is_efficient:
    claim: With internal calibration, imputation has a smaller RMSE than regression calibration
    scenarios: [guo_table3_1, guo_table3_2]
    block: {estimator: mind0, target: gamma_x, measure: rmse}
    below: rc
  internal_coverage:
    claim: With internal calibration, the imputation intervals cover at about the nominal rate
    scenarios: [guo_table3_1, guo_table3_2]
    block: {estimator: [mind0, mind_alpha, smind_alpha], target: gamma_x, measure: noncoverage95}
    below: 0.075
  modelling_the_variance:
    claim: With internal calibration, modelling a changing error variance lowers the RMSE of imputation
    scenarios: [guo_table3_2]
    block: {estimator: mind_alpha, target: gamma_x, measure: rmse}
    below: mind0
  external_coverage:
    claim: With external calibration, the intervals of MIND-alpha cover at about the nominal rate
    scenarios: [guo_table3_3]
    block: {estimator: mind_alpha, target: gamma_x, measure: noncoverage95}
    below: 0.075
  mi_ec_removes_bias:
    claim: MI-EC has less bias for the exact covariate than regression prediction
    scenarios: [guo_table4_1, guo_table4_2]
    block: {estimator: mi_ec, target: gamma_z, measure: abs_bias}
    below: rp
  mi_ec_coverage:
    claim: With the combining rule of the text, the intervals of MI-EC cover at about the nominal rate
    scenarios: [guo_table4_1, guo_table4_2]
    block: {estimator: mi_ec, target: gamma_x, measure: noncoverage95}
    below: 0.075
