"""The command line. It mirrors the API name for name."""
