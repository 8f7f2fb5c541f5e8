"""Hydra configs: one file for each scenario and each estimator."""
