"""One folder per engine: its dialect, its catalogue, read-only sessions and cancelling."""
