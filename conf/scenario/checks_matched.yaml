# @package _global_
# simstudy scenario=checks_matched
defaults: [_checks, _self_]
title: "How often the checks of fit matched warn"
generator: simstudy.scenarios.violations.matched_study
grid:
  violation:
    - none
    - none_calibrated
    - drift
    - yes_no
    - noisy_cases
    - skewed_error
    - set_size
    - between_sets
    - skewed_exposure
layout:
  labels:
    none: "Sound, with replicates"
    none_calibrated: "Sound, with a calibration sample"
    drift: "The third replicate drifts by 0.4 SD"
    yes_no: "Yes/no replicates"
    noisy_cases: "An error SD 1.5 times as large in cases"
    skewed_error: "Lognormal errors"
    set_size: "Fewer controls where the exposure is high"
    between_sets: "A covariate related to the exposure between sets only"
    skewed_exposure: "A lognormal exposure"
