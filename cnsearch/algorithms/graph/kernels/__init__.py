"""The compiled parts that the graph algorithms are made of."""
