"""Running several algorithms and rankers on the same queries, and measuring them."""
