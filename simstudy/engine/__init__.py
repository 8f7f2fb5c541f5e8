"""Studies, seeds, the runner and the result store. The engine knows no paper."""
