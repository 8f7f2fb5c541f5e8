# @package _global_
# simstudy scenario=raghunathan_improved
defaults: [_raghunathan, _self_]
title: "An identified version of Raghunathan and Siscovick's sampler, on the design of Table 4"
aims: See whether knowing one report's bias gives an unbiased log odds ratio and honest intervals.
estimators: [bayes_anchored, naive]
replicates: 1000
notes:
  - >-
    The anchored sampler is not in the paper. It is told the true intercept and slope of the spouse's report in
    cases and in controls. The data cannot supply or check these, and a wrong anchor gives a wrong answer.
  - The true log odds ratio is the -0.27 that the paper's Table 3 implies, not the -0.97 that it states.
