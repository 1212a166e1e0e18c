"""What the front ends share: limits on requests, and views of results as text and plain data.

`cli/` and `web/` import only the public API and this package. All its reads use a snapshot.
"""
