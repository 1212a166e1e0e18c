"""Joins that no constraint can declare: a type and an id, a list of ids, and an id inside JSON."""
