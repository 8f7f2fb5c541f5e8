"""The columns of the replicate table, and how they are filled from what an estimator returns."""
