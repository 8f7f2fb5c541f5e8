"""Finding the value of a parameter, such as a sample size, at which a measure reaches a goal."""
