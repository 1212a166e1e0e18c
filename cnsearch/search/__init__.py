"""The stages of a search, and how a query is understood."""
