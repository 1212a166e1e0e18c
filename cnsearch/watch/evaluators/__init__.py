"""The incremental algorithms that keep the trees of a standing query as its rows change."""
