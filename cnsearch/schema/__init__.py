"""The schema graph: the catalogue with the configuration laid over it."""
