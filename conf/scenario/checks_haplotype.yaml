# @package _global_
# simstudy scenario=checks_haplotype
defaults: [_checks, _self_]
title: "How often the checks of fit haplotype warn"
generator: simstudy.scenarios.violations.haplotype_study
grid:
  violation:
    - none
    - ancestry
    - gene_exposure
    - inbreeding
    - skewed_exposure
    - drift
    - yes_no
    - noisy_cases
    - skewed_error
estimator:
  checks: {method: logistic}
layout:
  labels:
    none: "Sound"
    ancestry: "An allele related to ancestry"
    gene_exposure: "An allele that raises the exposure"
    inbreeding: "An inbreeding coefficient of 0.15"
    skewed_exposure: "A lognormal exposure"
    drift: "The third replicate drifts by 0.4 SD"
    yes_no: "Yes/no replicates"
    noisy_cases: "An error SD 1.5 times as large in cases"
    skewed_error: "Lognormal errors"
