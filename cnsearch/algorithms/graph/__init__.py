"""The algorithms that search the graph of rows."""
