"""Whether a folder's rows are those of today's code, and opening the folder for a run."""
