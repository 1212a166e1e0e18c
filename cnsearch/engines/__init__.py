"""One adapter per engine: its catalogue, read-only execution and cancelling."""
