"""A results folder on disk: its manifest, its parts, and what it lacks."""
