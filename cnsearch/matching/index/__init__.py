"""The keyword index: postings, row keys and statistics, in SQLite or Postgres."""
