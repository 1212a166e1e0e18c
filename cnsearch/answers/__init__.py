"""What a search returns, and how it is shown."""

from cnsearch.answers import pickling  # noqa: F401  (importing it tells `pickle` the format)
