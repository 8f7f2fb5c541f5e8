"""Where chunks run: local workers, Dask and Slurm."""
