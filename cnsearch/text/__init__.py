"""Words from text, and queries from words."""
