"""The rows and their joins as arrays: building and storage."""
