"""Completing a query as it is typed."""
