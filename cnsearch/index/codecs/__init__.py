"""Postings and keys, as bytes and as arrays."""
