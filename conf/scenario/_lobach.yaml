# @package _global_
# What Lobach's scenarios share. The generator's defaults are the design of section 3.2.
generator: simstudy.scenarios.haplotype.continuous_study
family: haplotype
replicates: 500
layout:
  labels:
    logistic: Logistic
    retrospective: Retrospective
    pseudolikelihood: Pseudolikelihood
    pseudolikelihood_arlr: Pseudolikelihood, ARLR
    naive: Naive
    target: Parameter
