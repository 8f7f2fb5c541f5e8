"""One module for each `simstudy fit` command, under that command's name, and their helpers."""
