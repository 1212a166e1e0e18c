"""Answers with a centre that is near every word: distinct roots and cores (book section 2.4)."""
