"""The keyword index, which says which rows hold a word."""
