# @package _global_
# simstudy scenario=checks_assay
defaults: [_checks, _self_]
title: "How often the checks of fit assay warn"
generator: simstudy.scenarios.violations.assay_plate
grid:
  violation:
    - none
    - none_falling
    - none_straight
    - mild_bend
    - sigmoid
    - hook
estimator:
  checks: {method: bayes_curve}
layout:
  labels:
    none: "Sound, a rising logistic"
    none_falling: "Sound, a falling logistic"
    none_straight: "Sound, a line"
    mild_bend: "A mild bend, fitted as a line"
    sigmoid: "A logistic, fitted as a line"
    hook: "A hook at the top, fitted as a logistic"
