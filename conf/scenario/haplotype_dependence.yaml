# @package _global_
# simstudy scenario=haplotype_dependence
title: "Haplotype effects when genes and environment are related"
aims: Compare the pseudolikelihood, which assumes independence, with the prospective correction, which does not.
generator: simstudy.scenarios.violations.haplotype_study
grid:
  violation: [none, ancestry, gene_exposure]
estimators: [pseudolikelihood, prospective]
estimator:
  pseudolikelihood:
    {_target_: simstudy.fit.measuring.estimates, method: pseudolikelihood, only_targets: ["h[1]", x, "x:h[1]"]}
  prospective: {_target_: simstudy.fit.measuring.estimates, method: prospective, only_targets: ["h[1]", x, "x:h[1]"]}
replicates: 1000
layout:
  panels: [violation]
  rows: [target, estimator]
  columns: [measure]
  measures: [bias, empirical_se, model_se, coverage95]
  scale: {coverage95: 100}
  labels:
    none: Independent
    ancestry: An allele related to ancestry, which is in the formula
    gene_exposure: An allele that raises the exposure
