L1: >-
  The design as printed gives a prevalence of 0.009, not the table's 0.016, and other logistic biases. Both
  match once half are exposed and the two misclassification rates are exchanged, which is what we run.
L2: >-
  A damaged cell, read from its twin: the retrospective and pseudolikelihood columns are one estimator here.
L3: >-
  Most fits end on an edge of the range searched for the prevalence, so that range decides this figure. The
  paper gives none for this table; we use that of its section 3.2.
L5: >-
  The column headed RMSE holds the MSE: in places it is smaller than the bias, which an RMSE cannot be.
L6: >-
  The printed true prevalence, 0.046, does not follow from the risk model, which gives 0.012. The printed
  biases fit neither value, so where a figure for the prevalence agrees it does so by coincidence.
L7: >-
  The printed naive intercept varies as little as it would at one fixed prevalence, and a high one. We search
  the grid that the paper states, over which the intercept varies widely.
L8: >-
  The likelihood is nearly flat in the prevalence, so most searches of the stated grid end on an edge, which
  spreads the intercept and biases the interaction. The printed figures are like those at a fixed prevalence.
L9: >-
  The printed MSE is well below the large-sample variance with half the genotypes missing, and close to that
  with none missing.
L10: >-
  The printed 0.001 means at least 0.0005. Ours is near the variance of the controls' mean reading, 0.00035.
  We cannot explain the gap.
L11: >-
  The printed Wald coverage needs SEs of about 0.6 times the estimates' spread. The paper's own sandwich
  formula matches that spread, and covers as well as the likelihood-ratio interval.
