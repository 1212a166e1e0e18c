"""Whole lists of the rows of one table: their pages, totals, columns and facets."""
