M5: >-
  A model SE has almost no Monte Carlo error, so a gap of 2-4% shows. The paper does not give the
  covariates' correlation or the shares of the education levels; ours are recovered from its tables.
M6: >-
  The printed coverage is a count out of the 781 converged fits, of which only 475 had an SE. We take
  the other 306 to have been counted as covering, and compare coverage among fits with an SE.
M7: >-
  This table depends on the disease prevalence, which the paper does not state. We use that of its
  example, 246 in 29,133. The reading higher_prevalence tries 0.05, which was picked to fit the table.
M9: >-
  "Threefold" error is run as three times the covariance matrix. Neither that, nor three times the SDs,
  nor three times the variances alone gives both the printed convergence rate and the small bias claimed.
