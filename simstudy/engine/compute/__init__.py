"""Computing replicates: random streams, one fit, one chunk, and the pilot."""
