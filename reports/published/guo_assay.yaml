G14: >-
  The tables follow a variance of sigma2 x^(2 alpha), where our copy of equation 2.2 has x^alpha, and print
  concentrations at 100 times the scale of Table 2.2, which is the scale used here.
G15: >-
  Every printed upper limit is above the exact one, so the printed intervals hold more than 95% of the
  posterior. The limits fall on round values, as if read from a histogram of draws.
