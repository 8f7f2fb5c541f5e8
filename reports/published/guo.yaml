G3: >-
  The printed rows for sigma2 = 1 seem to come from another run: at gamma_x = 0.3 Tables 3.2 and 3.3 have the
  same Naive, CA and RC entries, as in no other row.
G5: >-
  The printed figure seems to be for the mean of the bootstrap estimates, which has more bias and heavier tails
  than the estimate that the text defines. The setting bootstrap_mean=true gives that version.
G6: >-
  The estimator divides by a calibration slope only 3 or 4 SEs from zero. It has no finite mean or variance,
  so a few replicates decide this figure and no two runs agree.
G7: >-
  The printed RMSE is implausibly small: at or below the large-sample bound for a method that assumes
  non-differential error.
G8: >-
  With external calibration the stated prior gives an improper posterior. Chains drift towards a residual
  variance of zero and stay there, so the figure depends on their length and details. See guo_improved.
G9: The text gives no sampler for SMIND-alpha. Our reconstruction is more biased than the printed one at large error.
G11: The printed bias of 27 is read as 127, which the design implies and the RMSE of 135 beneath it supports.
G12: >-
  Reiter's rule, as the text gives it, makes intervals that are too short here, and does not give the printed
  non-coverage. The estimator mi_ec_nested uses Rubin's rule for nested imputations instead.
