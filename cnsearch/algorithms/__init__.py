"""The ways to find answers, their common types, and their names."""
