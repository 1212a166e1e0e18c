"""Standing queries: answers that are kept up to date as rows change."""
