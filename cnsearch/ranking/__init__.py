"""One ranker a file, each with its upper bound."""
