"""What the commands and Python programs share: running a study through to its results."""
