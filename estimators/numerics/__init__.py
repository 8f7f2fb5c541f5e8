"""Numerical pieces that several families of methods share, one module for each.

They serve the estimators, and are not part of the public interface.
"""
