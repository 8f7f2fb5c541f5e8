R3: >-
  The printed MSE, 0.5287, is below the square of the printed bias, 0.8337, which no estimator can do. The
  other MSE in its row is smaller still.
R4: >-
  No sampler is involved in the naive fit: the parameters of Table 3 do not lead to the printed figures, whether
  the truth is taken as their -0.27 or as the stated -0.97.
R5: >-
  The model leaves the exposure's scale free in each group, so the posterior is improper and the chain
  wanders. Its estimates are far more scattered than the printed figures allow, and depend on the start.
R6: >-
  A few wandering chains decide this bias. Its Monte Carlo SE is so large that agreement means nothing.
