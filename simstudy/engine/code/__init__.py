"""The identity of a study's code, and how that code travels to another process."""
