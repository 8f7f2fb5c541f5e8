# @package _global_
# simstudy scenario=checks_logistic
defaults: [_checks, _self_]
title: "How often the checks of fit logistic warn"
generator: simstudy.scenarios.violations.cohort
params: {outcome: logistic}
grid:
  violation:
    - none
    - none_external
    - none_internal
    - drift
    - yes_no
    - noisy_cases
    - skewed_error
    - skewed_exposure
    - repeats_on_outcome
    - narrow_external
    - dichotomised
    - chosen_on_outcome
    - differential
layout:
  labels:
    none: "Sound, with replicates"
    none_external: "Sound, with external validation"
    none_internal: "Sound, with internal validation"
    drift: "The third replicate drifts by 0.4 SD"
    yes_no: "Yes/no replicates"
    noisy_cases: "An error SD 1.5 times as large in cases"
    skewed_error: "Lognormal errors"
    skewed_exposure: "A lognormal exposure"
    repeats_on_outcome: "Replicates only of controls"
    narrow_external: "An external sample with 0.6 of the SD"
    dichotomised: "A dichotomised covariate"
    chosen_on_outcome: "Validation chosen on the outcome"
    differential: "An error that depends on the outcome"
