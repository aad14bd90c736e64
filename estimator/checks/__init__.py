"""Reasons to doubt a count, as warnings."""
