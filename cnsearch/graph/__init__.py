"""The graph path: the rows as arrays, and the algorithms that search them."""
