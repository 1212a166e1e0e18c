"""The open database, and the snapshot through which a call reads it."""
