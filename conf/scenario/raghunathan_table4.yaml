# @package _global_
# simstudy scenario=raghunathan_table4
defaults: [_raghunathan, _self_]
title: "Raghunathan and Siscovick (1998), Table 4: an exposure from three sources"
aims: Compare the paper's Gibbs sampler, as printed, with logistic regression on the spouse's report.
estimators: [bayes, naive]
estimator:
  bayes: {chains: 1}
replicates: 250
notes:
  - >-
    This table cannot be regenerated. The paper's model is not identified: rescaling the true exposure in
    either group changes nothing observable, so the sampler drifts and its answer depends on its start. A Bayes
    figure that agrees does so only because the estimates and SEs are huge. Table 3 also implies a log odds
    ratio of -0.27, which is the truth used here, where the paper states -0.97. The evidence is in
    docs/papers/raghunathan.md, and scenario=raghunathan_improved runs a version that works.
  - >-
    The default is 250 replicates, which take under 2 CPU minutes. For the paper's count add
    replicates=10000, and allow about 1 CPU hour.
  - >-
    Departures from the paper's text: the logistic model is fitted to every 50th of the 5,000 draws, except those
    that separate cases from controls, and the fits are pooled by Rubin's rules. The error variance's degrees of
    freedom are 2n - 3, where our copy has 2n - 2. The paper does not fully give the sampler's start or the joint
    pattern of missing values, so these are assumed. The two MSE columns are exchanged, because the headings in our
    copy put each naive MSE below the squared bias.
