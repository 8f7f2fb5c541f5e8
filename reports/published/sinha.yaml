S6: >-
  Table 1's naive and RC figures for beta_1 = 0.5 look like tests of beta_1 = beta_2. Large-sample theory gives
  the naive test a power of 1.00 (normal, kappa = 0.5, beta_1 = 0.3) where 0.577 is printed.
S7: >-
  The printed block is at odds with itself. RC figures change with m, which cancels from this test, and under
  a gamma exposure the naive test keeps more of the error-free power than its efficiency allows.
S8: >-
  With a gamma exposure and beta_1 of 0.5 or more, rates depend on the prevalence, which the paper gives only as
  7-15%. We use 11%. The printed rates, mostly lower, suggest a prevalence above that range.
S9: >-
  CML, normal exposure: the pattern agrees, but not the detail. The paper's derivatives and calibration
  equations have misprints, which its program may have shared. The cause is not established.
S10: >-
  CML, gamma exposure: the printed level and power are mostly lower than ours, the power often by half. The
  cause is not established. Some excess level is to be expected, since CML takes the exposure to be normal.
S11: >-
  An isolated gap of about 0.03, close to the limit of Monte Carlo error, so it agrees in some runs and not in others.
