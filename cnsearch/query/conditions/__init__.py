"""Conditions on columns: as they are written, and as the column's type reads them."""
