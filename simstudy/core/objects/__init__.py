"""The user's objects: finding a function by its path, telling values and code apart, and saving data as tables."""
