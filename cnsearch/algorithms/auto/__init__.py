"""The default algorithm. `algorithm.py` says how the parts fit."""
