"""Parquet, CSV and Delta Lake files, which DuckDB reads."""
