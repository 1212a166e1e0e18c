"""Keeping the index in step with the tables."""
