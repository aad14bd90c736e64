"""Limiting laws of the eigenvalues of pure noise."""
