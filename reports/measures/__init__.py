"""From replicates to performance measures with their Monte Carlo errors."""
