"""One SQL algorithm a file, and the parts that they share."""
