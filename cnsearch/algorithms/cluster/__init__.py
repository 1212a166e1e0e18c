"""Matching and evaluation that stay in a Spark cluster."""
