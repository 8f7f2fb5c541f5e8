# @package _global_
# simstudy scenario=checks_sources
defaults: [_checks, _self_]
title: "How often the checks of fit sources warn"
generator: simstudy.scenarios.violations.sources_study
grid:
  violation:
    - none
    - kappa
    - intercept
    - matching
    - skewed_exposure
layout:
  labels:
    none: "Sound"
    kappa: "Error SDs in the ratio 2"
    intercept: "A report with its own intercept"
    matching: "Sets matched on a cause of the exposure"
    skewed_exposure: "A lognormal exposure"
