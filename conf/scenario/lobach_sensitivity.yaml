# @package _global_
# simstudy scenario=lobach_sensitivity
defaults: [_lobach, _self_]
title: "Lobach et al. (2008), sections 3.2.2 to 3.2.4, and further variations, with the prevalence known"
aims: See how the pseudolikelihood bears a wrong exposure law, an estimated error variance and richer designs.
replicates: 1000
variants:
  t_exposure: {exposure_df: 10}
  plug_in_variance: {xi_df: 50}
  replicated_50: {replicated: 50}
  replicated_500: {replicated: 500}
  exact_covariate: {z_variance: 0.1, eta_z: 0.25, beta_z: 0.9162907318741551} # log 2.5
  three_snps: {haplotypes: ["000", "001", "010", "011", "100", "110"], missing_loci: 0.1}
  two_subtypes: {cases: [500, 500], beta_0: [-5, -5.5], beta_g: [0.7, 0.35], beta_x: [1.1, 0.4], beta_xg: [0.7, 0]}
  differential_error: {xi: [0.2, 0.3], alpha_0: [0.22, 0.35], alpha_1: 0.75}
estimators: [naive, pseudolikelihood]
layout:
  panels: [variant]
  rows: [target, estimator]
  columns: [measure]
  targets:
    [beta_g, beta_x, beta_xg, beta_z, beta_g (1), beta_x (1), beta_xg (1), beta_g (2), beta_x (2), beta_xg (2)]
  measures: [bias, median, empirical_se, model_se, coverage95, converged]
  labels:
    t_exposure: Exposure t on 10 degrees of freedom, fitted as normal (3.2.2)
    plug_in_variance: Error variance estimated on 50 degrees of freedom, and taken as known (3.2.3)
    replicated_50: Error variance estimated jointly, from 50 subjects read twice (2.4)
    replicated_500: Error variance estimated jointly, from 500 subjects read twice (2.4)
    exact_covariate: An exact covariate in the risk and exposure models (3.2.4)
    three_snps: Three SNPs of unknown phase, with a tenth of the loci missing
    two_subtypes: Two disease subtypes
    differential_error: Biased readings, whose bias and variance differ in cases
notes:
  - >-
    The paper's figures for these sections are in a web supplement, and are not compared. The t exposure is
    scaled to the normal one's variance. The cells without a section number, and those of section 2.4, are ours.
