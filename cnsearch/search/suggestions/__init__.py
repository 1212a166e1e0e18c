"""Completing a query that is being typed."""
