"""Arranging measures into panels, rows and columns."""
