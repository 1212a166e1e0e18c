"""Guessing the keys that a database does not declare, from names, types and values."""
